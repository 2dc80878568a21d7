"""Compares the lines of a requirements.txt with what is installed. It installs nothing."""

import re
from importlib import metadata

from runner_faults import Lack, install_advice

try:
    from packaging.requirements import Requirement
except ImportError:
    try:
        from pip._vendor.packaging.requirements import Requirement
    except ImportError:
        Requirement = None

NAME = r"([A-Za-z0-9][\w.-]*)\s*(?:$|[\[(<>=!~;@])"
# These say where and how pip looks, and name no package.
PIP_OPTION = r"-[ifc]|--(?!editable|requirement)"


def installed_version(name):
    # Before Python 3.10, importlib does not take these spellings for one name.
    for spelling in (name, re.sub(r"[-.]", "_", name)):
        try:
            return metadata.version(spelling)
        except metadata.PackageNotFoundError:
            pass
    return None


def parse(line):
    try:
        return Requirement and Requirement(line)
    except ValueError:
        return None


def check_requirements(lines):
    """Raises Lack if a package is absent. Gives warnings of other versions, and of lines that it cannot judge."""
    missing, warnings = [], []
    for typed in lines:
        if re.match(PIP_OPTION, typed):
            continue
        line = re.split(r"\s+--", typed)[0]
        name, parsed = re.match(NAME, line), parse(line)
        if not name or line.endswith((".whl", ".zip", ".tar.gz")) and "@" not in line or ";" in line and not parsed:
            warnings.append(f"requires {line}, which was not checked")
            continue
        if parsed and parsed.marker and not parsed.marker.evaluate():
            continue
        version = installed_version(name[1])
        if version is None:
            missing.append(line.split(";")[0].strip())
        elif parsed and not parsed.specifier.contains(version, prereleases=True):
            warnings.append(f"requires {line}, and will run with {version}, which is installed")
    if missing:
        raise Lack(f"requires {', '.join(missing)}, which this Python lacks. Install with: {install_advice(missing)}")
    return warnings
