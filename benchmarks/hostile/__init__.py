"""Seeded labs with what real instruments do wrong, and how often the analysis is fooled by them.

A family of cases is one module in ``families``, which is found by itself. It has:

``draw(seed, hostile) -> Case``
    Measurements, with the truth of each result and the faults drawn. `hostile.lab` makes them.
``analyse(data) -> dict[str, Result]``
    Sees only ``Case.data``, and gives a result for each truth. `hostile.case.attempt` helps.
``CAUSES``
    For each fault, the codes of the notices that name it.
``STANDING``
    The codes that are true of a healthy lab too, and so are no false alarm.

For version 0.1.0 the module is imported with that version's packages, so it must import anything
newer inside its functions. It may have ``analyse_old``, if ``analyse`` does not run there, and
``OLD_WORDING``, which gives the code for a phrase in a warning, since those had no codes.
"""
