import inspect
import re

from tools import write_reference as reference


def test_every_public_name_explains_its_arguments():
    faults = []
    for name, found in reference.public_names():
        owned = [(f"{name}.{key}", member) for key, member in reference.members(found)]
        for label, each in [] if name in reference.ALIASES else [(name, found), *owned]:
            text = (each.__doc__ if inspect.isclass(each) else inspect.getdoc(each)) or ""
            if not text or text.startswith(f"{label.rpartition('.')[2]}("):  # Python's own
                faults.append(label)
            for parameter in reference.parameters(each) or ():
                if not re.search(rf"\b{parameter.name}\b", text):
                    faults.append(f"{label}: {parameter.name}")
    assert faults == []


def test_the_page_is_current():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), (
        "run tools/write_reference.py"
    )
