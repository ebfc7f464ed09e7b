"""Short views of what an import holds."""


def cells(found, table, *columns):
    assert not found.questions, found.questions
    rows = [tuple(map(row.get, columns)) for row in found.document[table]]
    return [row[0] for row in rows] if len(columns) == 1 else rows


def trips(found):
    return {
        (a, b): n for a, b, n in cells(found, "demand", "origin", "destination", "potential_trips")
    }


def ends(found):
    return cells(found, "links", "from", "to")


def asked(found):
    return {option for question in found.questions for option in question.options}


def warned(found, *words):
    return any(all(word in text for word in words) for text in found.warnings)
