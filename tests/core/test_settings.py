import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kromfac_spark import InputError
from kromfac_spark.communities.baselines import DETECTORS
from kromfac_spark.core.settings import DETECTOR_NAMES, MAX_MISSING, Settings


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"resolution": 0}, "--resolution"),
        ({"resolution": 2, "communities": 5}, "--communities.*--resolution"),
        ({"resolution": 2, "preset": "paper"}, "--resolution"),
        ({"resolution": 2, "detector": "slpa"}, "--resolution"),
        ({"max_memberships": 0}, "--max-memberships"),
        ({"missing": -1}, "--missing"),
        ({"missing": 2.5}, "--missing"),
        ({"missing": True}, "--missing"),
        ({"missing": MAX_MISSING + 1}, "limit is 100,000,000"),
        ({"total_nodes": 9}, "--missing and --total-nodes"),
        ({"missing": None, "observed_fraction": 70}, "--observed-fraction"),
        ({"missing": None, "observed_fraction": float("nan")}, "--observed-fraction"),
        ({"missing": 0, "missing_edges": 5}, "--missing-edges"),
        ({"comunities": 3}, "Did you mean 'communities'"),
        ({"communities": 0}, "--communities"),
        ({"communities": "many"}, "--communities"),
        ({"seed": -1}, "--seed"),
        ({"preset": "fast"}, "default, paper"),
        ({"initiator_size": 1}, "--initiator-size"),
        ({"initiator": "0.9,0.5;0.5"}, "square"),
        ({"initiator": [[2, 0.5], [0.5, 0.2]]}, "at most 1"),
        ({"initiator": "0.9 0.5; 0.5 0.2", "initiator_size": 3}, "--initiator-size"),
        ({"tolerance": 0}, "--tolerance"),
        ({"regularization": float("inf")}, "--regularization"),
        ({"added_nodes": 6}, "--added-nodes"),
        ({"added_nodes": 1, "regularization": 1}, "--added-nodes.*--regularization"),
        ({"preset": "paper", "fit_mode": "distributed"}, "--fit-mode"),
        ({"detector": "leiden"}, "--detector"),
        ({"detector": "no_such_module:detect"}, "cannot be loaded"),
        ({"detector": "math:pi"}, "not callable"),
        ({"detector": "slpa", "fit_mode": "distributed"}, "--fit-mode"),
    ],
)
def test_a_bad_setting_is_named(options, named):
    with pytest.raises(InputError, match=named):
        Settings.checked({"missing": 5, **options})


def test_by_default_no_nodes_are_missing():
    assert Settings.checked({}).missing_nodes(70) == 0


@pytest.mark.parametrize("way", [{"missing": 30}, {"total_nodes": 100}, {"observed_fraction": 0.7}])
def test_three_ways_give_one_m(way):
    assert Settings.checked(way).missing_nodes(70) == 30


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"total_nodes": 69}, "--total-nodes"),
        ({"observed_fraction": 5e-324}, "limit"),
        ({"missing": 0, "communities": 71}, "--communities"),
        ({"observed_fraction": 1, "added_nodes": 1}, "--added-nodes"),
    ],
)
def test_a_setting_that_does_not_suit_the_graph_is_named(options, named):
    with pytest.raises(InputError, match=named):
        Settings.checked(options).missing_nodes(70)


def test_settings_come_back_from_json():
    options = {
        "missing": np.int64(4),
        "initiator": np.full((3, 3), 0.5),
        "initiator_size": "auto",
        "detector": "os.path:join",
    }
    checked = Settings.checked(options)
    assert checked.initiator_size == 3
    assert Settings.checked(json.loads(json.dumps(checked.as_json()))) == checked


def test_every_detector_can_be_named():
    assert set(DETECTOR_NAMES) == {"bigclam", *DETECTORS}


scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text("auto0.5,; ")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.sampled_from(list(vars(Settings()))), st.recursive(scalars, st.lists, max_leaves=4))
def test_any_value_is_refused_or_can_be_recorded(name, value):
    try:
        checked = Settings.checked({"missing": 5, name: value})
    except InputError:
        return
    assert Settings.checked(json.loads(json.dumps(checked.as_json(), allow_nan=False))) == checked
