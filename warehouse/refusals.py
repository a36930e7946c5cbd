"""Why a database server did not let us in, in words of our own that an alert may carry.

A failed connection has no error code that drivers share, so it is known by the server's words.
"""

import re
from typing import NamedTuple

# In the words of PostgreSQL, then of MySQL, SQL Server and Oracle.
_LASTING = {
    "permission denied for database|Access denied for user .* to database": (
        "does not let this user connect to the database. Grant it"
    ),
    "password authentication failed|no password supplied|Access denied for user|Login failed"
    "|ORA-01017|DPY-4001": "refused the user or password",
    "role .* does not exist|not permitted to log in": "has no such user who may log in",
    "database .* does not exist|Unknown database|Cannot open database|DPY-6001": (
        "has no such database"
    ),
    "pg_hba.conf": "does not admit this machine or user. Ask for a line in its pg_hba.conf",
    "is not allowed to connect": "does not admit this machine",
    "authentication failed": "refused the user",
    "does not support SSL|certificate": "cannot be reached with these SSL settings",
}
_PASSING = {
    "[Tt]oo many (clients|connections)|connection slots": "has too many connections",
    "the database system is|not currently accepting": "is not taking connections just now",
    "(translate|resolve) host|Name or service not known": "has a name that cannot be found",
}


class Refusal(NamedTuple):
    says: str  # goes on from "The server ..."
    is_lasting: bool  # so that trying again cannot help


def known_refusal(message: str) -> Refusal | None:
    """What a driver's message on a failed connection means. None if it is not a known one."""
    for is_lasting, causes in ((True, _LASTING), (False, _PASSING)):
        for pattern, says in causes.items():
            if re.search(pattern, message):
                return Refusal(says, is_lasting)
    return None
