import re
from pathlib import Path

import hubenv
from hubenv.kernel import jit


def test_the_name_of_the_machine_code_covers_every_file_whose_constants_it_holds():
    package = Path(hubenv.__file__).parent
    texts = [path.read_text() for path in (package / "kernel").glob("*.py")]
    compiled = "".join(text for text in texts if "from hubenv.kernel.jit import" in text)
    imported = re.findall(r"^from hubenv\.([\w.]+) import", compiled, re.MULTILINE)
    files = {package / f"{name.replace('.', '/')}.py" for name in imported}
    assert package / "observation/entries.py" in files
    assert files - set(jit._SOURCES) == set()
