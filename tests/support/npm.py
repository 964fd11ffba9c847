import shutil
import subprocess


def installed(source, tmp_path_factory, unavailable):
    """A copy of a folder of Node.js scripts, with their packages installed."""
    if not (shutil.which("node") and shutil.which("npm")):
        unavailable("needs node and npm")
    folder = shutil.copytree(source, tmp_path_factory.mktemp("node") / source.name)
    flags = ["--no-audit", "--no-fund", "--no-package-lock", "--ignore-scripts", "--prefer-offline"]
    install = subprocess.run(
        ["npm", "install", *flags], cwd=folder, capture_output=True, text=True, timeout=300
    )
    if install.returncode:
        unavailable(f"npm cannot install the packages of {source.name}: {install.stderr}")
    return folder
