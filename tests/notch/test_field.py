import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import simpson

from analysis.errors import InputError
from analysis.notch import Groove, NotchField, mesh_convergence, read_field, sa, solve_groove

DEPTHS = [0, 0.1, 0.2, 0.4, 1.0]
EXPECTED = {
    "axial": [15.84, 5.77, 4.00, 2.84, 1.92],
    "radial": [0, 3.00, 2.56, 1.91, 1.15],
    "hoop": [5.24, 2.93, 2.20, 1.58, 0.98],
    "shear": [11.16, 6.11, 4.61, 3.35, 2.04],
}


@pytest.fixture(scope="module")
def study():
    return mesh_convergence(sa.GROOVE, sa.POISSON)


def table(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "field.csv").write_text(text, encoding=encoding)
    return path


@pytest.mark.parametrize("component", EXPECTED)
def test_the_field_matches_an_independent_solution(study, component):
    assert study[-1].field.at(component, DEPTHS) == pytest.approx(EXPECTED[component], rel=0.005)


def test_the_field_converges(study):
    coarse, middle, fine = study
    assert coarse.change is None and coarse.elements < middle.elements < fine.elements
    assert fine.change < min(middle.change / 2, 0.003)


def test_a_semicircular_groove_has_its_known_net_factors():
    field = solve_groove(Groove(20, 16, 2, angle=0), 0.3)
    assert (field.kt("axial", net=True), field.kt("torsion", net=True)) == pytest.approx((2.195, 1.436), rel=0.003)


def test_a_tiny_semicircular_groove_tends_to_the_half_plane():
    field = solve_groove(Groove(20, 19.98, 0.01, angle=0), 0.3, density=10)
    assert (field.kt("axial"), field.kt("torsion")) == pytest.approx((3.065, 2), rel=0.01)


@settings(max_examples=25)
@given(st.floats(-1, 3), st.floats(0.1, 0.99), st.floats(-3, 0.3), st.floats(0, 170), st.floats(0, 0.45))
def test_the_net_section_of_any_groove_carries_the_force_and_the_torque(size, net, sharpness, angle, poisson):
    diameter = 10**size
    field = solve_groove(Groove(diameter, net * diameter, 10**sharpness * diameter, angle), poisson, density=6)
    radius = net - field.depth / (diameter / 2)
    assert -2 * simpson(field.axial * radius, x=radius) == pytest.approx(1, rel=0.01)
    assert -4 * simpson(field.shear * radius**2, x=radius) == pytest.approx(1, rel=0.01)
    assert field.kt("axial", net=True) > 1


def test_a_solvers_table_gives_the_field_that_it_holds(study, tmp_path):
    field = study[-1].field
    rows = np.column_stack(
        [field.depth / 1000, 50e6 * field.axial, 50e6 * field.radial, 50e6 * field.hoop, -20 * field.shear]
    )
    lines = [";".join(f"{value:.9e}".replace(".", ",") for value in row) for row in [*rows[::-1], rows[3]]]
    header = "Path 1\nDistance (m);Axial stress (Pa);σ_r (Pa);Hoop stress (Pa);Shear stress (MPa)\n"
    read = read_field(table(tmp_path, header + "\n".join(lines), "utf-16"), 50, 20)
    for name in EXPECTED:
        assert read.at(name, DEPTHS) == pytest.approx(field.at(name, DEPTHS))


def test_ratios_need_no_nominal_stress_and_coordinates_are_no_stresses(tmp_path):
    field = read_field(table(tmp_path, "depth [mm],r [mm],axial ratio\n0,5,3\n0.5,4.5,2\n1,4,1.5"))
    assert (field.kt("axial"), field.depth_of("axial", 2), list(field.components)) == (3, pytest.approx(0.5), ["axial"])
    with pytest.raises(InputError, match="no shear stress; add that column"):
        field.kt("torsion")
    with pytest.raises(InputError, match="needs the groove's dimensions"):
        field.kt("axial", net=True)
    with pytest.raises(InputError, match="to a depth of 1 mm"):
        field.at("axial", 1.1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth,axial [MPa]\n0,3\n1,2\n2,1", "'depth' has no unit"),
        ("depth [mm],axial\n0,3\n1,2\n2,1", "or 'axial ratio'"),
        ("depth [mm],shear [MPa]\n0,3\n1,2\n2,1", "needs the nominal shear stress"),
        ("depth [mm],S22 [MPa]\n0,3\n1,2\n2,1", "write a header like"),
        ("depth [mm],axial [MPa],axial ratio\n0,3,3\n1,2,2\n2,1,1", "could each be the axial"),
        ("depth [mm],axial [MPa]\n0,3\n1,\n2,1", "line 3: .* is empty"),
        ("depth [mm],axial [MPa]\n0,3\n-1,2\n2,1", "line 3: .* is negative"),
        ("depth [mm],axial [MPa]\n0,3\n1,2\n2,1\n0,6", "line 5: .* same depth"),
        ("depth [mm],axial [MPa]\n1,3\n2,2\n3,1", "from 0 at the root"),
        ("depth [mm],axial [MPa]\n0,-3\n1,-2\n2,-1", "sign of its nominal"),
        ("depth [mm],axial [MPa]\n", "three depths"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"field\.csv: .*{message}"):
        read_field(table(tmp_path, text), nominal_stress=1)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Groove(10, 15, 0.1), "net diameter"),
        (lambda: Groove(15, 10, 0), "root radius"),
        (lambda: Groove(15, 10, 0.1, 180), "angle"),
        (lambda: Groove(np.nan, 10, 0.1), "bar's diameter"),
        (lambda: solve_groove(sa.GROOVE, 0.5), "Poisson"),
        (lambda: solve_groove(sa.GROOVE, 0.3, density=1000), "density"),
        (lambda: NotchField([0, 1, 2], [3, 2]), "at each depth"),
    ],
)
def test_impossible_dimensions_are_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
