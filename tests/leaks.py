"""What a Spark session holds, so that a test can compare before and after."""

from pathlib import Path


def held_by(session):
    context = session.sparkContext
    return {
        "cached": set(context._jsc.getPersistentRDDs().keys()),
        "tables": not session._jsparkSession.sharedState().cacheManager().isEmpty(),
        "broadcast files": set(Path(context._temp_dir).iterdir()),
        "settings": dict(session.sql("SET").collect()),
        "description": context.getLocalProperty("spark.job.description"),
        "checkpoints": context.getCheckpointDir(),
    }


def shuffles_of(session):
    """Only ever shrinks by itself, as the JVM collects garbage."""
    statuses = session.sparkContext._jsc.sc().env().mapOutputTracker().shuffleStatuses()
    return {int(number) for number in statuses.keys().mkString(" ").split()}
