"""Builds a kernel from sources that are on this machine. They are copied, and never changed."""

import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cc_core.engines import Progress, Unsupported
from cc_core.errors import RunError
from cc_core.linux import boot, kept_trees, kernels
from cc_core.linux.kernels import Kernel

SOURCE_PACKAGES = ("linux-source-*.tar.*", "linux-source-*/linux-source-*.tar.*")
INSTALL_SOURCE = "sudo apt-get install linux-source-6.12"
TOOLS = {"make": "make", "gcc": "gcc", "flex": "flex", "bison": "bison", "bc": "bc", "tar": "tar"}
DECOMPRESSORS = {".xz": ("xz", "xz-utils"), ".bz2": ("bzip2", "bzip2"), ".zst": ("zstd", "zstd")}
FEATURES = (
    *("64BIT", "STATIC_LINK", "CC_OPTIMIZE_FOR_PERFORMANCE", "PRINTK", "TTY", "STDERR_CONSOLE"),
    *("NULL_CHAN", "BINFMT_ELF", "PROC_FS", "PROC_SYSCTL", "SYSFS", "SHMEM", "TMPFS", "DEVTMPFS"),
    *("HIGH_RES_TIMERS", "NO_HZ_IDLE", "NAMESPACES", "NET", "UNIX", "INET", "NETDEVICES"),
    *("NET_CORE", "NET_SCHED", "NET_CLS_ACT", "TCP_CONG_ADVANCED"),
    *("BINFMT_SCRIPT", "INOTIFY_USER", "IPV6"),  # Users' programs expect these.
)
# It has no driver that could reach a network: veth joins only its own namespaces.
REQUIRED = (
    *("UML_TIME_TRAVEL_SUPPORT", "HOSTFS", "NET_NS", "VETH", "PACKET", "NET_ACT_MIRRED"),
    *("NET_CLS_U32", "NET_CLS_FLOW", "NET_SCH_INGRESS", "NET_SCH_HTB", "NET_SCH_NETEM"),
    *("NET_SCH_RED", "NET_SCH_CODEL", "NET_SCH_FQ_CODEL", "NET_SCH_PIE", "NET_SCH_FQ_PIE"),
    *("NET_SCH_CAKE", "NET_ACT_POLICE"),
)
NETWORKING_SOURCES = ("net/core", "net/ipv4", "net/sched", "include/net", "include/linux/tcp.h")
ABOUT_OBJECTS = 700
UNPACKED_SHARE = 0.15
LINES_SHOWN = 20


def build(source: Path | None, name: str, progress: Progress) -> Kernel:
    """Builds and installs a kernel. Raises Unsupported before any work, or RunError later."""
    source = _checked_source(source, name)
    with _scratch() as scratch:
        tree, digest = _built_tree(source, scratch, progress)
        progress("Trying it", 0.99)
        kernel = _surveyed(name, digest, tree)
        kept_trees.keep(tree, source, kernel)
        _install(kernel, tree)
    return kernel


def build_with_module(source: Path | None, module: Path, name: str, progress: Progress) -> Kernel:
    """Adds a user's controller to a copy of the tree that an earlier build of the source left."""
    text = _module_text(module, name)
    source = _checked_source(source, name)
    with _scratch() as scratch:
        if not (base := kept_trees.restore(source, scratch / "kept")):
            tree, digest = _built_tree(source, scratch, progress)
            base = _surveyed(name, digest, tree)
            kept_trees.keep(tree, source, base)
        else:
            tree = scratch / "kept"
        progress(f"Compiling {module.name}", 0.98)
        # So the compiler's messages name the user's own file.
        _add_module(tree, "own_module", f"#line 1 {json.dumps(str(module))}\n".encode() + text)
        _compile_module(tree, module)
        digest = hashlib.blake2b(base.digest.encode() + text, digest_size=6).hexdigest()
        kernel = _surveyed(name, digest, tree)
        if set(kernel.controllers) <= set(base.controllers):
            raise RunError(
                f"{module} added no controller. It must call tcp_register_congestion_control() from"
                " its module_init(), with a name that the kernel does not have yet"
            )
        _install(kernel, tree)
    return kernel


def _add_module(tree: Path, name: str, text: bytes) -> None:
    (tree / f"net/ipv4/{name}.c").write_bytes(text)
    with (tree / "net/ipv4/Makefile").open("a") as rules:
        rules.write(f"\nobj-y += {name}.o\n")


def _module_text(module: Path, name: str) -> bytes:
    if name == kernels.DEFAULT_NAME:
        raise Unsupported("a kernel with a module needs a name of its own; add name=NAME")
    if module.suffix != ".c" or not module.is_file():
        raise Unsupported(f"module: {module} is not a C file")
    return module.read_bytes()


def _compile_module(tree: Path, module: Path) -> None:
    lines: list[str] = []
    try:
        _make(tree, f"-j{len(os.sched_getaffinity(0))}", "linux", watch=lines.append)
    except RunError:
        own = [line for line in lines if not re.match(r"make|  [A-Z]+ ", line)]
        raise RunError(
            f"{module} does not compile:\n{''.join(own[:LINES_SHOWN]).rstrip()}"
        ) from None


def _checked_source(source: Path | None, name: str) -> Path:
    if not kernels.NAME.fullmatch(name):
        raise Unsupported(f"name '{name}' may have only letters, digits, '_', '.' and '-'")
    if problem := boot.unfit_platform():
        raise Unsupported(problem)
    source = source or distribution_source()
    _check_machine(source)
    kernels.folder().mkdir(parents=True, exist_ok=True)
    return source


@contextmanager
def _scratch() -> Iterator[Path]:
    """Yields a folder outside the cache, whose path may hold a space, which breaks Kbuild."""
    with tempfile.TemporaryDirectory(prefix="ccsweep-linux-build-") as scratch:
        yield Path(scratch)


def _built_tree(source: Path, scratch: Path, progress: Progress) -> tuple[Path, str]:
    progress("Unpacking", 0.0)
    tree = _unpack(source, scratch)
    progress("Configuring", UNPACKED_SHARE)
    _configure(tree)
    _add_module(tree, "steered", Path(__file__).with_name("steered.c").read_bytes())
    digest = _digest(tree)
    _compile(tree, progress)
    return tree, digest


def _surveyed(name: str, digest: str, tree: Path) -> Kernel:
    return Kernel(name=name, digest=digest, **boot.run(tree / "linux", {"task": "survey"}))


def distribution_source() -> Path:
    found = [path for pattern in SOURCE_PACKAGES for path in Path("/usr/src").glob(pattern)]
    if not found:
        raise Unsupported(
            f"there is no kernel source in /usr/src; run `{INSTALL_SOURCE}`, or give"
            " source=DIR or source=TARBALL"
        )
    return max(found, key=lambda path: [int(number) for number in re.findall(r"\d+", path.name)])


def _check_machine(source: Path) -> None:
    if not (source.is_file() or (source / "arch/um/Kconfig").is_file()):
        raise Unsupported(f"source: {source} is neither a kernel tree nor a tarball")
    needed = TOOLS | dict([DECOMPRESSORS[source.suffix]] if source.suffix in DECOMPRESSORS else [])
    missing = [package for tool, package in needed.items() if not shutil.which(tool)]
    if boot.missing_tool():
        missing.append("iproute2")
    if missing:
        raise Unsupported(
            f"a build needs more tools; run `sudo apt-get install {' '.join(missing)}`"
        )


def _unpack(source: Path, scratch: Path) -> Path:
    if source.is_dir():
        left_out = shutil.ignore_patterns(".git", "*.o", "*.ko", "*.cmd")
        shutil.copytree(source, scratch / "tree", ignore=left_out, ignore_dangling_symlinks=True)
    else:
        _call(["tar", "--no-same-owner", "--force-local", "-xf", str(source.absolute())], scratch)
    found = [*scratch.glob("arch/um/Kconfig"), *scratch.glob("*/arch/um/Kconfig")]
    if not (found and found[0].resolve().is_relative_to(scratch.resolve())):
        raise RunError(f"{source} holds no kernel tree")
    return found[0].parents[2]


def _configure(tree: Path) -> None:
    _make(tree, "mrproper")
    # User-Mode Linux fixes its tick at 10 ms, and TCP's timers count in ticks.
    options = tree / "arch/um/Kconfig"
    options.write_text(re.sub(r"(config HZ\n.*\n\s*default) \d+", r"\1 1000", options.read_text()))
    listed = (tree / "net/ipv4/Kconfig").read_text(errors="replace")
    controllers = re.findall(r"^config (TCP_CONG_\w+)", listed, re.MULTILINE)
    wanted = "".join(f"CONFIG_{name}=y\n" for name in (*FEATURES, *REQUIRED, *controllers))
    (tree / "wanted.config").write_text(wanted)
    _make(tree, "KCONFIG_ALLCONFIG=wanted.config", "allnoconfig")
    chosen = (tree / ".config").read_text().splitlines()
    for line in (*(f"CONFIG_{name}=y" for name in REQUIRED), "CONFIG_HZ=1000"):
        if line not in chosen:
            raise RunError(f"this source cannot give {line}; Linux 6.12 is known to work")


def _digest(tree: Path) -> str:
    """Hashes the config and network sources. It omits the compiler, so any node may build."""
    by_tools = re.compile(r"CONFIG_(CC|GCC|CLANG|AS|LD|LLD|PAHOLE|RUSTC|TOOLS)\w*=")
    lines = (tree / ".config").read_text().splitlines()
    chosen = [line for line in lines if line.startswith("CONFIG_") and not by_tools.match(line)]
    digest = hashlib.blake2b("\n".join(chosen).encode(), digest_size=6)
    for top in (tree / name for name in NETWORKING_SOURCES):
        for path in [top] if top.is_file() else sorted(top.rglob("*.[ch]")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _compile(tree: Path, progress: Progress) -> None:
    objects = 0

    def count(line: str) -> None:
        nonlocal objects
        objects += line.startswith("  CC ")
        share = min(objects / ABOUT_OBJECTS, 0.98)
        progress("Compiling", UNPACKED_SHARE + (1 - UNPACKED_SHARE) * share)

    _make(tree, f"-j{len(os.sched_getaffinity(0))}", "linux", watch=count)


def _make(tree: Path, *words: str, watch: Callable[[str], None] = lambda line: None) -> None:
    _call(["make", "ARCH=um", "SUBARCH=x86_64", *words], tree, watch)


def _call(words: list[str], folder: Path, watch: Callable[[str], None] = lambda line: None) -> None:
    # A KBUILD_OUTPUT or KCONFIG_CONFIG of the user's would point into their own build.
    environment = {"PATH": os.environ.get("PATH", os.defpath), "LC_ALL": "C"}
    environment |= {"KBUILD_BUILD_TIMESTAMP": "2000-01-01", "KBUILD_BUILD_VERSION": "1"}
    environment |= {"KBUILD_BUILD_USER": "ccsweep", "KBUILD_BUILD_HOST": "ccsweep"}
    last_lines: deque[str] = deque(maxlen=LINES_SHOWN)
    with subprocess.Popen(
        words,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        process_group=0,
    ) as process:
        try:
            for line in process.stdout or ():
                last_lines.append(line)
                watch(line)
        except BaseException:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise
    if process.returncode:
        raise RunError(f"`{' '.join(words)}` failed:\n{''.join(last_lines).rstrip()}")


def _install(kernel: Kernel, tree: Path) -> None:
    """Writes the facts file last, so that a kernel is never found with another's facts."""
    folder = kernels.folder(kernel.name)
    folder.mkdir(exist_ok=True)
    (folder / kernels.FACTS).unlink(missing_ok=True)
    kernel.program.unlink(missing_ok=True)
    shutil.copy(tree / "linux", kernel.program)
    shutil.copy(tree / ".config", folder / "config")
    kernel.save(folder)
