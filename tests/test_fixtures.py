import shutil
from pathlib import Path

import pytest

pytest_plugins = ["pytester"]


@pytest.mark.parametrize(("ci", "outcome"), [("true", "errors"), ("", "skipped")])
def test_without_the_reference_cases_ci_fails_and_a_user_skips(pytester, monkeypatch, ci, outcome):
    tests = pytester.path / "checkout/tests"
    tests.mkdir(parents=True)
    shutil.copy(Path(__file__).with_name("conftest.py"), tests)
    (tests / "test_case.py").write_text("def test_case(shared): pass")
    monkeypatch.setenv("CI", ci)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    pytester.runpytest(tests).assert_outcomes(**{outcome: 1})
