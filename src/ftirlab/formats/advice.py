"""How to settle what a file leaves open, in the terminal and in the window."""

from ftirlab.core.notice import Advice
from ftirlab.core.spectrum import BARE_SAMPLES_ADVICE, LASER_ADVICE


def _by_options(terminal: str, what: str) -> Advice:
    return Advice(terminal, f"Choose {what} under 'Open with options' in the File menu.")


_ONLY_IN_A_TERMINAL = (
    "The window cannot do that: convert it in a terminal first, as the manual's page on file "
    "formats shows."
)

DECIMAL = _by_options(
    "Settle it with 'ftirlab convert --decimal .' or '--decimal ,'.", "the decimal mark"
)
AXIS = _by_options("Settle it with 'ftirlab convert --axis' and cm-1, um or nm.", "the axis")
UNIT = _by_options("Settle it with 'ftirlab convert --unit'.", "what the values are")
PERCENT = _by_options(
    "Settle it with 'ftirlab convert --unit %T' or '--unit transmittance'.", "what the values are"
)
ENCODING = _by_options("Save it as UTF-8, or use 'ftirlab convert --encoding'.", "the letters")
RADIANCE_UNIT = Advice(UNIT.terminal, "Correct the heading in the file.")
BLOCK = Advice(
    "'ftirlab convert --block' extracts another.", "The others are listed under the opened file."
)
PART = Advice(
    "Or write a part without gaps with 'ftirlab convert --range'.",
    "A CSV file holds any axis.",
)
STEP = Advice(
    "Settle it with 'ftirlab transform --step'.", f"It needs that step. {_ONLY_IN_A_TERMINAL}"
)
BARE_SAMPLES = Advice(
    BARE_SAMPLES_ADVICE,
    f"If it is an interferogram, it needs the step between its samples. {_ONLY_IN_A_TERMINAL}",
)
LASER = Advice(LASER_ADVICE, f"It needs its laser's channel. {_ONLY_IN_A_TERMINAL}")
TRANSFORM = Advice("Use 'ftirlab transform' first.", "A spectrum is needed here.")
