"""Broken installations, and their removal. These come last, since they leave nothing to test."""

import shutil


def assert_gone(desk):
    assert [path for path in (desk.places, desk.addin, desk.configuration.parent) if path.exists()] == []


def test_without_the_runtime_the_doctor_gives_a_remedy_and_uninstall_works(offline):
    offline.chain.result()
    desk = offline.desk
    for library in (desk.places / "python").rglob("msvcp140.dll"):
        library.unlink()
    code, said = desk.tranchelet("demo")
    assert (code, len(said.splitlines()), "`tranchelet doctor`" in said) == (1, 1, True), said
    code, said = desk.tranchelet("doctor")
    assert (code, "Fault   Imports" in said, "Visual C++" in said, "Traceback" in said) == (1, True, True, False), said

    (desk.places / "python/pyvenv.cfg").unlink()  # now its Python does not start at all
    (desk.addin.parent / "PERSONAL.XLSB").write_bytes(b"mine")
    for package in desk.packages.iterdir():  # Wine's rmdir would take minutes over them all
        if package.is_dir() and not package.name.startswith("tranchelet"):
            shutil.rmtree(package)
    assert "Removed" in desk.script("uninstall.cmd").output()
    assert_gone(desk)
    assert (desk.addin.parent / "PERSONAL.XLSB").read_bytes() == b"mine"


def test_uninstall_works_when_the_machine_has_no_python_left(desk):
    (desk.drive / "Python/python.exe").unlink()
    shutil.rmtree(desk.packages)  # Wine's rmdir would take a minute over them
    assert "Tranchelet is removed" in desk.script("uninstall.cmd").output()
    assert_gone(desk)
