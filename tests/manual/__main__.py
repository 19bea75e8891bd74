"""`make docs`: writes the manual's reference tables, and then the tutorial's output, unless given `tables`."""

import sys

from meterroute.errors import UserError
from tests.manual import reference, tutorial

if sys.argv[1:] not in ([], ["tables"]):
    sys.exit("usage: python -m tests.manual [tables]")
reference.write(reference.DOCS)
if not sys.argv[1:]:
    try:
        tutorial.rewrite()
    except UserError as error:
        sys.exit(f"The tables are written, and the tutorial is not: {error}")
