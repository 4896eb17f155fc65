"""Adds checks to a plugin's code. Compiled code has no traceback, so each names its own line."""

import ast
from typing import Any

from cc_core.errors import RunError
from cc_core.runtime import watchdog

TURNS_BETWEEN_CHECKS = 2**22
NUMBERS = ("cwnd", "ssthresh", "pacing_rate", "wake_at_s")
LOOP_GUARD = f"""
_loop_turns += 1
if _loop_turns % {TURNS_BETWEEN_CHECKS} == 0 and _must_stop():
    raise RuntimeError("stopped")
"""
NUMBER_GUARD = """
if {target} != {target}:
    raise _RunError({message!r})
"""
INDEX_GUARD = """
def {name}(index, length):
    if not 0 <= index < length:
        raise _RunError({message!r})
    return index
"""


def guarded(source: str, path: str, namespace: dict[str, Any]) -> ast.Module:
    """Returns the plugin's code with checks added, and puts the names they need in namespace."""
    namespace |= {"_must_stop": watchdog.must_stop, "_RunError": RunError}
    tree = ast.parse(source, path)
    guards = _Guards(tree, source, path)
    for function in [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]:
        function.body = guards.generic_visit(ast.Module(function.body, [])).body  # type: ignore[attr-defined]
        _guard_loops(function)
    tree.body += guards.index_checks
    return ast.fix_missing_locations(tree)


def _statements(text: str, at: ast.AST) -> list[ast.stmt]:
    added = ast.parse(text).body
    for each in (inner for statement in added for inner in ast.walk(statement)):
        ast.copy_location(each, at)
    return added


def _guard_loops(function: ast.FunctionDef) -> None:
    loops = [node for node in ast.walk(function) if isinstance(node, ast.While | ast.For)]
    for loop in loops:
        loop.body[:0] = _statements(LOOP_GUARD, loop)
    if loops:
        function.body[:0] = _statements("_loop_turns = 0", function.body[0])


def _array_fields(tree: ast.Module) -> set[str]:
    fields = [node for node in ast.walk(tree) if isinstance(node, ast.AnnAssign)]
    return {ast.unparse(f.target) for f in fields if "list[" in ast.unparse(f.annotation)}


class _Guards(ast.NodeTransformer):
    def __init__(self, tree: ast.Module, source: str, path: str) -> None:
        self.index_checks: list[ast.stmt] = []
        self._path, self._lines = path, source.split("\n")
        self._arrays = _array_fields(tree)
        assignments = [node for node in tree.body if isinstance(node, ast.Assign)]
        self._constants = {ast.unparse(target) for a in assignments for target in a.targets}

    def _message(self, node: ast.stmt | ast.expr, problem: str) -> str:
        line = self._lines[node.lineno - 1].strip()
        return f"{self._path}, line {node.lineno}: {problem}\n    {line}"

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        if self._may_be_array(node) and not isinstance(node.slice, ast.Slice):
            name, items = f"_index_{len(self.index_checks)}", ast.unparse(node.value)
            message = self._message(node, f"an index of {items} is out of range")
            self.index_checks += _statements(INDEX_GUARD.format(name=name, message=message), node)
            length = ast.Call(ast.Name("len", ast.Load()), [node.value], [])
            node.slice = ast.Call(ast.Name(name, ast.Load()), [node.slice, length], [])
        return node

    def _may_be_array(self, node: ast.Subscript) -> bool:
        """A local name may alias an array. A tuple's literal index must stay literal for numba."""
        if isinstance(node.value, ast.Attribute):
            return node.value.attr in self._arrays
        is_local = isinstance(node.value, ast.Name) and node.value.id not in self._constants
        return bool(self._arrays) and is_local and not isinstance(node.slice, ast.Constant)

    def visit_Assign(self, node: ast.Assign | ast.AugAssign) -> list[ast.stmt]:
        self.generic_visit(node)
        statements: list[ast.stmt] = [node]
        for each in ast.walk(node):
            is_set = isinstance(each, ast.Attribute) and isinstance(each.ctx, ast.Store)
            if is_set and (target := ast.unparse(each)).partition(".")[2] in NUMBERS:
                message = self._message(node, f"{target} was set to NaN, which is not a number")
                guard = NUMBER_GUARD.format(target=target, message=message)
                statements += [] if target.startswith("cc.") else _statements(guard, node)
        return statements

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        return self.visit_Assign(node)
