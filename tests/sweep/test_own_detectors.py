import importlib
import pickle
import py_compile
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import smscma
from commands import EXAMPLES, untimed
from smscma.analysis import misses
from smscma.detectors.factory import as_detector
from smscma.model.randomness import random_messages
from smscma.sweep import load_results, plot_results, simulate

SYSTEM = smscma.System(smscma.Codebook.qam(2), 4, 2)
Y, H = smscma.RayleighChannel(SYSTEM, 10)(SYSTEM.transmit(random_messages(SYSTEM, 5, 0)))
TEMPLATE = """import os, numpy as np, smscma
class Mine:
    def __init__(self, system):
        self.sud = smscma.SUD(system)
    def detect(self, y, h, noise_var):
        {}
"""
SETTINGS = {"snr_db": [5, 15], "max_symbols": 3000}


@pytest.fixture
def own(tmp_path):
    """Writes a detector with this body, and gives its spelling."""

    def write(body="return self.sud.detect(y, h)"):
        (tmp_path / "My: File.py").write_text(TEMPLATE.format(body))
        return f"{tmp_path / 'My: File.py'}:Mine"

    return write


def errors(results, detector):
    return [point.bit_errors for point in results.curve(detector)]


def test_the_example_is_ml_for_a_single_user():
    system = smscma.System(smscma.Codebook(smscma.Codebook.standard().array[:1]), 4, 2)
    spelling = f"{EXAMPLES / 'own_detector.py'}:SingleUser"
    results = simulate(system, [spelling, "ml"], [0, 5], workers=1)
    assert errors(results, spelling) == errors(results, "ml")


@pytest.mark.parametrize("workers", [1, 2])
def test_a_class_may_print_and_overwrite_its_inputs(own, workers):
    spelling = own("print('hello'); m = self.sud.detect(y, h); y[:] = h[:] = 0; return m")
    results = simulate(SYSTEM, [spelling, "sud"], workers=workers, **SETTINGS)
    alone = simulate(SYSTEM, "sud", workers=1, **SETTINGS)
    assert errors(results, spelling) == errors(results, "sud") == errors(alone, "sud")


def test_a_class_or_an_object_from_the_running_program_works_too():
    class Local:
        def __init__(self, system):
            self.mpa = smscma.MPA(system)

        def detect(self, y, h, noise_var):
            return self.mpa.detect(y, h, noise_var)

        def llrs(self, y, h, noise_var):
            return self.mpa.llrs(y, h, noise_var)

    for detector in (Local, Local(SYSTEM)):
        results = simulate(SYSTEM, [detector, "mpa"], gmi=True, **SETTINGS)
        assert errors(results, "Local") == errors(results, "mpa")
        assert results.curve("Local")[0].user_gmi == results.curve("mpa")[0].user_gmi


TUNABLE = """import smscma, tuning
ITERATIONS = 1
class Mine:
    iterations = 1
    def detect(self, y, h, noise_var):
        iterations = max(ITERATIONS, self.iterations, tuning.iterations)
        return smscma.MPA(self.built_for, iterations).detect(y, h, noise_var)
    def __init__(self, system):
        self.built_for = system
"""


@pytest.fixture
def tunable(tmp_path, monkeypatch):
    """A module that the program has imported."""
    (tmp_path / "tunable.py").write_text(TUNABLE)
    (tmp_path / "tuning.py").write_text("iterations = 1")
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("tunable")
    del sys.modules["tunable"], sys.modules["tuning"]


@pytest.mark.parametrize("change", ["ITERATIONS", "Mine.iterations", "tuning.iterations"])
def test_workers_see_an_imported_class_as_the_program_has_set_it(tunable, change):
    exec(f"{change} = 4", vars(tunable))
    results = simulate(SYSTEM, [tunable.Mine, "mpa:4", "mpa:1"], workers=2, **SETTINGS)
    assert errors(results, "Mine") == errors(results, "mpa:4") != errors(results, "mpa:1")


def test_a_method_that_imports_a_module_finds_the_programs_copy(tunable):
    class Late(tunable.Mine):
        def detect(self, y, h, noise_var):
            import tuning

            return smscma.MPA(SYSTEM, tuning.iterations).detect(y, h, noise_var)

    tunable.tuning.iterations = 4
    results = simulate(SYSTEM, [Late, "mpa:4"], workers=2, **SETTINGS)
    assert errors(results, "Late") == errors(results, "mpa:4")


def test_workers_do_not_run_an_edit_that_the_program_has_not_loaded(tunable, tmp_path):
    (tmp_path / "tuning.py").write_text("iterations = 4  # edited")
    results = simulate(SYSTEM, [tunable.Mine, "mpa:1"], workers=2, **SETTINGS)
    assert errors(results, "Mine") == errors(results, "mpa:1")


def test_one_object_does_not_serve_two_codebooks_but_its_class_does(tunable):
    system = smscma.System(smscma.Codebook.qam(4), 1, 2)
    settings = {"vary": {"codebook": ["qam4", "standard"]}, "snr_db": 6, "workers": 1}
    with pytest.raises(ValueError, match=r"codebook = standard: the object Mine .* its class"):
        simulate(system, tunable.Mine(system), **settings)
    results = simulate(system, [tunable.Mine, "mpa:1"], **settings)
    assert errors(results, "Mine") == errors(results, "mpa:1")


def test_a_pickle_needs_no_file(own, tmp_path):
    pickled = pickle.dumps(smscma.make_detector(SYSTEM, own()))
    shutil.rmtree(tmp_path)
    assert (pickle.loads(pickled).detect(Y, H, 0.1) == smscma.SUD(SYSTEM).detect(Y, H)).all()


def test_a_file_may_import_its_neighbour_and_hold_a_dataclass(tmp_path):
    (tmp_path / "neighbour_of_mine.py").write_text("ANSWER = 3")
    (tmp_path / "mine.py").write_text(
        "from __future__ import annotations\nimport dataclasses, neighbour_of_mine as n\n"
        "@dataclasses.dataclass\nclass Mine:\n    system: object\n"
        "    def detect(self, y, h, noise_var): return [[n.ANSWER] * 6] * len(y)\n"
    )
    detector = smscma.make_detector(SYSTEM, f"{tmp_path}/mine.py:Mine")
    assert (detector.detect(Y, H, 0.1) == np.full((5, 6), 3)).all()


ANSWERING = """from {} import ANSWER
class Mine:
    def __init__(self, system): pass
    def detect(self, y, h, noise_var): return [[ANSWER] * 6] * len(y)
"""


def answer(path):
    return smscma.make_detector(SYSTEM, f"{path}:Mine").detect(Y, H, 0.1)[0, 0]


def test_an_edited_neighbour_runs_as_edited(tmp_path):
    (tmp_path / "near.py").write_text(ANSWERING.format("edited_inner"))
    (tmp_path / "far.py").write_text(ANSWERING.format("edited_outer"))
    (tmp_path / "edited_outer.py").write_text("from edited_inner import ANSWER")
    for value in (1, 2, 1, 3):
        (tmp_path / "edited_inner.py").write_text(f"ANSWER = {value}")
        assert [answer(tmp_path / name) for name in ("near.py", "far.py")] == [value, value]


def test_a_neighbour_that_the_program_imported_before_an_edit_runs_as_edited(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mine.py").write_text(ANSWERING.format("imported_early"))
    (tmp_path / "imported_early.py").write_text("ANSWER = 1")
    __import__("imported_early")
    (tmp_path / "imported_early.py").write_text("ANSWER = 2")
    assert answer(tmp_path / "mine.py") == 2


def test_each_folder_has_its_own_neighbour_of_a_name(tmp_path):
    for value in (4, 5):
        (folder := tmp_path / str(value)).mkdir()
        (folder / "mine.py").write_text(ANSWERING.format("namesake"))
        (folder / "namesake.py").write_text(f"ANSWER = {value}")
        assert answer(folder / "mine.py") == value


def test_copies_of_a_file_each_find_the_data_beside_them(tmp_path):
    body = 'return np.full((len(y), 6), int(open(os.path.dirname(__file__) + "/w.txt").read()))'
    for message in (1, 2):
        (folder := tmp_path / f"run{message}").mkdir()
        (folder / "net.py").write_text(TEMPLATE.format(body))
        (folder / "w.txt").write_text(str(message))
        detector = smscma.make_detector(SYSTEM, f"{folder}/net.py:Mine")
        assert (detector.detect(Y, H, 0.1) == message).all()


def test_a_worker_that_starts_after_an_edit_runs_the_neighbour_that_was_hashed(tmp_path):
    (tmp_path / "mine.py").write_text(ANSWERING.format("edited_midway"))
    (tmp_path / "edited_midway.py").write_text("ANSWER = 1")
    detector = smscma.make_detector(SYSTEM, f"{tmp_path}/mine.py:Mine")
    (tmp_path / "edited_midway.py").write_text("ANSWER = 2")
    (point,) = simulate(SYSTEM, detector, 5, max_symbols=10, workers=2)
    assert point.bit_errors == SYSTEM.to_bits(random_messages(SYSTEM, 10, 0) ^ 1).sum()


def test_a_users_compiled_files_are_neither_run_nor_deleted(tmp_path):
    (tmp_path / "mine.py").write_text(ANSWERING.format("compiled_package.inner"))
    (tmp_path / "compiled_package").mkdir()
    (tmp_path / "compiled_package/__init__.py").touch()
    (inner := tmp_path / "compiled_package/inner.py").write_text("ANSWER = 1")
    unchecked = py_compile.PycInvalidationMode.UNCHECKED_HASH
    compiled = Path(py_compile.compile(inner, invalidation_mode=unchecked))
    for value in (2, 3):
        inner.write_text(f"ANSWER = {value}")
        assert answer(tmp_path / "mine.py") == value
    assert compiled.exists()


def test_an_assignment_that_would_not_reach_the_class_is_refused(own):
    with pytest.raises(AttributeError, match="depth would not reach"):
        smscma.make_detector(SYSTEM, own()).depth = 3


def test_each_file_in_a_list_is_hashed(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\nclass Mine:\n"
        "    def __init__(self, system, layers): self.last = np.load(layers[1])\n"
        "    def detect(self, y, h, noise_var): return np.full((len(y), 6), self.last)\n"
    )
    for name in ("a.npy", "b.npy"):
        np.save(tmp_path / name, 1)
    spelling = f"{tmp_path}/mine.py:Mine:layers=[a.npy,b.npy]"
    settings = {"max_symbols": 10, "workers": 1, "out": tmp_path / "ber.csv"}
    simulate(SYSTEM, spelling, 5, **settings)
    np.save(tmp_path / "b.npy", 2)
    with pytest.raises(ValueError, match="another version"):
        simulate(SYSTEM, spelling, 5, **settings)


def test_reusing_rows_warns_if_an_option_names_a_folder(tmp_path):
    text = TEMPLATE.format("return self.sud.detect(y, h)").replace("system):", "system, weights):")
    (tmp_path / "net.py").write_text(text)
    settings = {"workers": 1, "out": tmp_path / "ber.csv", **SETTINGS}
    simulate(SYSTEM, f"{tmp_path}/net.py:Mine:weights=checkpoint", **settings)
    (tmp_path / "checkpoint").mkdir()
    for _ in range(2):
        with pytest.warns(UserWarning, match="names a folder, and changes in it go unseen"):
            results = simulate(SYSTEM, f"{tmp_path}/net.py:Mine:weights=checkpoint", **settings)
        assert results.reused == 2


def test_a_method_may_import_a_neighbour(own, tmp_path):
    (tmp_path / "late_neighbour.py").write_text("ANSWER = 5")
    spelling = own("from late_neighbour import ANSWER; return np.full((len(y), 6), ANSWER)")
    assert (smscma.make_detector(SYSTEM, spelling).detect(Y, H, 0.1) == 5).all()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "line 6: ZeroDivisionError"),
        ("raise SystemExit", "line 6: SystemExit"),
        ("return (", "SyntaxError.*line 6"),
        ("pass", "got None"),
        ("return np.zeros((len(y), 5), int)", r"shape \[n, 6\]"),
        ("return np.zeros((1, 6), int)", "5 symbols, got 1"),
        ("return np.full((len(y), 6), 0.5)", "integers"),
        ("return np.full((len(y), 6), 8)", "0…7, got 8"),
    ],
)
def test_a_faulty_class_is_named_with_its_fault(own, body, message):
    with pytest.raises(ValueError, match=f"Mine.*{message}"):
        smscma.make_detector(SYSTEM, own(body)).detect(Y, H, 0.1)


def test_a_wrong_name_lists_the_files_classes(own):
    with pytest.raises(ValueError, match="no class 'mine': it has Mine"):
        smscma.make_detector(SYSTEM, own().replace(":Mine", ":mine"))


def test_a_crash_ends_the_sweep_with_an_error(own):
    with pytest.raises(ChildProcessError, match="status 7"):
        simulate(SYSTEM, own("os._exit(7)"), workers=2, **SETTINGS)


def test_changed_code_is_not_mixed_with_saved_counts(own, tmp_path):
    settings = {"out": tmp_path / "ber.csv", "workers": 1, **SETTINGS}
    first = simulate(SYSTEM, own(), **settings)
    assert untimed(simulate(SYSTEM, own(), **settings).rows()) == untimed(first.rows())
    with pytest.raises(ValueError, match="another version"):
        simulate(SYSTEM, own("return self.sud.detect(y, h) * 0"), **settings | {"snr_db": 0})


def test_an_edit_to_a_neighbour_is_not_mixed_with_saved_counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("from first_of_two import Mine")
    (tmp_path / "first_of_two.py").write_text(
        "import second_of_two\n" + TEMPLATE.format("return self.sud.detect(y, h)")
    )
    (tmp_path / "second_of_two.py").write_text("import first_of_two\nSTEP = 1")
    simulate(SYSTEM, "mine.py:Mine", 5, max_symbols=10, workers=1, out="ber.csv")
    (tmp_path / "second_of_two.py").write_text("import first_of_two\nSTEP = 2")
    with pytest.raises(ValueError, match="another version"):
        simulate(SYSTEM, "mine.py:Mine", 5, max_symbols=10, workers=1, out="ber.csv")


def test_a_subclass_does_not_pass_for_the_detector_that_it_changes():
    class Damped(smscma.MPA):
        pass

    results = simulate(SYSTEM, [Damped, smscma.MPA], 5, max_symbols=10, workers=1)
    assert results.detectors == ["Damped", "mpa:5"]
    assert results.rows()[1]["detector_fingerprint"] == ""


def test_misses_take_a_class_too():
    class Wrong:
        def __init__(self, system):
            self.mpa = smscma.MPA(system)

        def detect(self, y, h, noise_var):
            return self.mpa.detect(y, h, noise_var) ^ [1, 1, 0, 0, 0, 0]

    assert misses(SYSTEM, Wrong, 5, symbols=10).tolist() == [2]


def test_opening_or_plotting_a_result_runs_no_code(own, tmp_path):
    simulate(SYSTEM, own(), out=tmp_path / "ber.csv", workers=1, **SETTINGS)
    (tmp_path / "My: File.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    assert len(load_results(tmp_path / "ber.csv")) == 2
    plot_results(tmp_path / "ber.csv", bound=True)
    assert not (tmp_path / "ran").exists()


COUNTS = st.integers(1, 1000)
SPELLINGS = st.one_of(
    st.just("sud"),
    st.builds("{}:{}".format, st.sampled_from(["msud", "mpa", "maxlog", "ml"]), COUNTS),
    st.builds("fcsd:{},{},{}".format, COUNTS, COUNTS, COUNTS),
    st.builds("fcsd-radius:{}.5,{},{}:{}".format, COUNTS, COUNTS, COUNTS, COUNTS),
)


@given(SPELLINGS)
def test_a_detector_spells_itself_as_it_was_spelt(spelling):
    assert smscma.make_detector(SYSTEM, f" {spelling.upper()} ").spelling == spelling


WORDS = ["sud", "msud", "fcsd", "fcsd-radius", "mpa", "ml", "x.py", ""]
PIECES = [":", ":", ",", ",", "1", "7", "0", "-", ".", "e99", "nan", "9" * 30, " ", "\0", "٣"]


@given(st.sampled_from(WORDS), st.lists(st.sampled_from(PIECES), max_size=8) | st.text())
@example("~nobody-at-all/x.py", ":A")
def test_any_text_gives_a_detector_or_a_value_error(word, rest):
    try:
        spelling = smscma.make_detector(SYSTEM, word + "".join(rest)).spelling
    except ValueError as error:
        subjects = "detector|file|class|option|iterations|survivors|radi|nodes"
        assert re.search(subjects, str(error))
    else:
        assert smscma.make_detector(SYSTEM, spelling).spelling == spelling


class Linear:
    """Each LLR is 1, plus the priors of all bits, clipped to ±5."""

    def __init__(self, system):
        pass

    def detect(self, y, h, noise_var):
        return np.zeros((len(y), 6), int)

    def llrs(self, y, h, noise_var, prior=0):
        total = (np.zeros((len(y), 6, 3)) + prior).sum(axis=(1, 2), keepdims=True)
        return np.clip(np.ones((6, 3)) + total, -5, 5)


class Deaf(Linear):
    def llrs(self, y, h, noise_var):
        return np.full((len(y), 6, 3), 2)


class Direct(Linear):
    def extrinsic(self, y, h, noise_var, prior):
        prior *= -1
        return prior


@pytest.mark.parametrize(
    ("kind", "own_bit", "others"), [(Linear, 1, 5), (Deaf, 2, 2), (Direct, -1000, 0)]
)
def test_extrinsic_values_leave_out_a_bits_own_prior(kind, own_bit, others):
    prior, expected = np.zeros((5, 6, 3), np.float32), np.full((5, 6, 3), others)
    prior[:, 2, 1], expected[:, 2, 1] = 1000, own_bit
    detector = as_detector(SYSTEM, kind)
    np.testing.assert_array_equal(detector.extrinsic(Y, H, 0.1, prior), expected)
    assert prior.max() == 1000
    assert detector.takes_prior == (kind is not Deaf)


def test_a_subclass_keeps_its_kernels_extrinsic_values_and_may_name_itself():
    class Named(smscma.MPA):
        def __init__(self, system):
            super().__init__(system)
            self.spelling = "named"

    detector, prior = as_detector(SYSTEM, Named), np.full((5, 6, 3), 3)
    assert detector.spelling == "named"
    expected = smscma.MPA(SYSTEM).extrinsic(Y, H, 0.1, prior)
    np.testing.assert_array_equal(detector.extrinsic(Y, H, 0.1, prior), expected)
