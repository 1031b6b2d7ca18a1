"""The materials of a table or a cell, together with those that the options name."""

from collections.abc import Sequence

from optimizer.replenish.result import MOST_MATERIALS, Material, ReplenishOptions
from userfiles import Fault, InputError
from userfiles.errors import suggest
from userfiles.sheets import Sheets
from userfiles.tables import Table


def read_materials(sheets: Sheets) -> tuple[list[Material], float | None]:
    """The materials, and the slot (s) if the table gives one. Raises InputError, with every faulty row."""
    table = Table(
        sheets,
        ("material", "capacity"),
        ("use", "stock", "trip_time", "station", "slot_time"),
        numbers=("capacity", "use", "stock"),
    )
    materials, lines, slot = [], dict[str, int](), None
    for row in table.rows:
        name, station = table.name(row, "material"), table.word(row, "station") or None
        numbers = {column: table.number(row, column) for column in ("capacity", "use", "stock", "trip_time")}
        if not numbers["capacity"]:
            table.fault(row, "capacity", "there is no capacity", "Give how much its place holds.")
        elif (numbers["stock"] or 0) > numbers["capacity"]:
            table.fault(
                row, "stock", "this is more than the capacity", "Lower it, or leave it empty for full."
            )
        if numbers["trip_time"] == 0:
            table.fault(
                row, "trip_time", "a trip takes no time", "Give its seconds, or leave it empty for one slot."
            )
        own = table.number(row, "slot_time")
        if own is not None and (not own or own != (slot := slot or own)):
            table.fault(
                row,
                "slot_time",
                "this is zero, or differs from the rows above",
                "All stations share one slot.",
            )
        if not table.is_faulty(row):
            given = {column: value for column, value in numbers.items() if value is not None}
            materials.append(Material(name=name[:200], station=station and station[:200], **given))
            if (line := lines.setdefault(materials[-1].label, row.line)) != row.line:
                table.fault(
                    row, "material", f"'{name}' is on line {line} already", "Keep one, or add a `station`."
                )
    table.limit(len(materials), MOST_MATERIALS, "materials")
    table.check()
    return materials, slot


def merged(own: Sequence[Material], options: ReplenishOptions) -> list[Material]:
    """What the options say of a material takes the place of the source's. Raises InputError."""
    materials = {material.label: material for material in own}
    labels = [material.label for material in options.materials]
    for material in options.materials:
        if labels.count(material.label) > 1:
            raise InputError(Fault(f"'{material.label}' is given twice", "Keep one.", field="materials"))
        known = materials.get(material.label, material)
        materials[material.label] = known.model_copy(update=material.model_dump(exclude_unset=True))
    for label, stock in options.stock.items():
        if label not in materials:
            raise InputError(
                Fault(f"there is no material '{label}'", suggest(label, materials), field="stock")
            )
        materials[label] = materials[label].model_copy(update={"stock": stock})
    for label, material in materials.items():
        if (material.stock or 0) > material.capacity:
            cause = f"{material.stock:g} of {label} is more than its capacity of {material.capacity:g}"
            raise InputError(Fault(cause, "Lower the stock.", field="stock"))
    if not materials:
        fix = "Give a table, a cell, or each as --material NAME=CAPACITY."
        raise InputError(Fault("there is no material", fix, field="materials"))
    return list(materials.values())
