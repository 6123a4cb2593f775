"""Results without the figures that differ from run to run."""


def without_stats(document):
    """Returns a result's JSON without its times, its counts and the method that won."""
    if not isinstance(document, dict):
        return document
    return {key: without_stats(value) for key, value in document.items() if key not in ("stats", "method")}


def findings(result):
    return without_stats(result.to_dict())
