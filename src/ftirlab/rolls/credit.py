"""Whom a spectrum is owed to, for the files that have no room to say so themselves."""


def credit_text(title: str, credit: str | None, licence: str | None) -> str:
    """The content of credit.txt. It is empty if neither credit nor licence is known."""
    terms = {"Credit": credit, "Licence": licence}
    lines = [f"{label}: {text.strip()}\n" for label, text in terms.items() if text and text.strip()]
    return "".join([f"{title}\n", *lines]) if lines else ""
