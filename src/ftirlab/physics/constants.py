"""Physical constants (SI 2019, exact) in the units of infrared spectroscopy."""

PLANCK = 6.62607015e-34  # J s
LIGHT_SPEED = 299792458.0  # m/s
BOLTZMANN = 1.380649e-23  # J/K
AVOGADRO = 6.02214076e23  # 1/mol
ATMOSPHERE = 101325.0  # Pa

C1 = 2 * PLANCK * LIGHT_SPEED**2 * 1e11  # mW/(m2 sr cm-4)
C2 = PLANCK * LIGHT_SPEED / BOLTZMANN * 100  # cm K
