"""Checks the samples against the standard's schemas: python examples/iec61968/validate.py FOLDER

FOLDER holds WorkRequestMessage.xsd, WorkRequest.xsd and Message.xsd, which are not part of this project.
"""

import sys
from pathlib import Path

import xmlschema


def main(folder: Path) -> int:
    schema, faults = xmlschema.XMLSchema(folder / "WorkRequestMessage.xsd", allow="local"), 0
    for sample in sorted(Path(__file__).parent.glob("*.xml")):
        errors = [f"{error.path}: {error.reason}" for error in schema.iter_errors(sample)]
        print(f"{sample.name}: {'; '.join(errors) or 'valid'}")
        faults += len(errors)
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
