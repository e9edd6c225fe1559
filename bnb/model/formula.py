"""A user's formula for the utility. It is parsed into plain tuples, and never run as Python."""

import ast
import keyword
import re
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np

from bnb.support.errors import InputError

MOST_CHARACTERS, MOST_NODES, MOST_DEPTH = 2000, 1000, 50

# A leaf's kind and its content, or an operation's name and its operands.
Expression = tuple[Any, ...]
NUMBER, MATCHED, COEFFICIENT, COLUMN, LEVEL = LEAVES = "number", "matched", "b", "col", "level"

OPERATORS: dict[type, str] = {
    **{ast.Add: "add", ast.Sub: "subtract", ast.Mult: "multiply", ast.Div: "divide"},
    **{ast.Pow: "power", ast.USub: "negative", ast.UAdd: "positive"},
    **{ast.Eq: "equal", ast.NotEq: "not_equal", ast.Lt: "less", ast.LtE: "less_equal"},
    **{ast.Gt: "greater", ast.GtE: "greater_equal"},
}
OF_ONE = {"log": "log", "exp": "exp", "sqrt": "sqrt", "abs": "abs"}
OF_SEVERAL = {"min": "minimum", "max": "maximum"}
ALLOWED = (
    'numbers, + - * / **, comparisons, log, exp, sqrt, abs, min, max, matched, b.name, b["name"], '
    'a column or col["heading"], and column == "level"'
)
_QUOTED = re.compile("\"[^\"]*\"|'[^']*'")


def parse(text: str) -> Expression:
    if not isinstance(text, str):
        raise InputError(f"--utility: expected a formula as text, got {type(text).__name__}")
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"--utility: it is over the limit of {MOST_CHARACTERS:,} characters")
    try:
        if "\\" in text or "#" in _QUOTED.sub("", text):
            raise SyntaxError("it has a comment or a backslash")
        tree = ast.parse(text.replace("\n", " ").strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        cause = getattr(error, "msg", None) or "it cannot be parsed"
        raise InputError(f"--utility: {cause:.80}; a formula has {ALLOWED}") from None
    if sum(1 for _ in ast.walk(tree)) > MOST_NODES:
        raise InputError(f"--utility: it is over the limit of {MOST_NODES:,} parts")
    return _expression(tree, 0)


def _expression(node: ast.expr, depth: int) -> Expression:
    if depth > MOST_DEPTH:
        raise InputError(f"--utility: it is nested more than {MOST_DEPTH} deep")

    def of(operation: str, *operands: ast.expr) -> Expression:
        return operation, *(_expression(each, depth + 1) for each in operands)

    match node:
        case ast.Constant(int() | float() as value) if abs(value) < 1e300:
            return NUMBER, float(value)
        case ast.Name(name):
            return (MATCHED,) if name == MATCHED else (COLUMN, name)
        case ast.Attribute(ast.Name("b" as kind), name) | ast.Subscript(
            ast.Name("b" | "col" as kind), ast.Constant(str() as name)
        ):
            return kind, name
        case ast.Compare(
            column, [ast.Eq() | ast.NotEq() as test], [ast.Constant(str() as level)]
        ) | ast.Compare(
            ast.Constant(str() as level), [ast.Eq() | ast.NotEq() as test], [column]
        ) if (found := _expression(column, depth + 1))[0] == COLUMN:
            return OPERATORS[type(test)], (LEVEL, found[1], level), (NUMBER, 1.0)
        case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]) if (
            type(sign) in OPERATORS
        ):
            return of(OPERATORS[type(sign)], left, right)
        case ast.UnaryOp(ast.USub() | ast.UAdd() as prefix, operand):
            return of(OPERATORS[type(prefix)], operand)
        case ast.Call(ast.Name(name), [operand], []) if name in OF_ONE:
            return of(OF_ONE[name], operand)
        case ast.Call(ast.Name(name), [_, _, *_] as operands, []) if name in OF_SEVERAL:
            return of(OF_SEVERAL[name], *operands)
    part = "^" if isinstance(getattr(node, "op", None), ast.BitXor) else type(node).__name__.lower()
    raise InputError(
        f"--utility: the {part} at character {node.col_offset + 1} is not allowed; "
        f"a formula has {ALLOWED}"
    )


def leaves(expression: Expression) -> Iterator[Expression]:
    if expression[0] in LEAVES:
        yield expression
    else:
        yield from (leaf for operand in expression[1:] for leaf in leaves(operand))


def with_leaves(expression: Expression, new: Callable[[Expression], Expression]) -> Expression:
    """Return the expression with each leaf replaced by `new(leaf)`."""
    if expression[0] in LEAVES:
        return new(expression)
    return expression[0], *(with_leaves(operand, new) for operand in expression[1:])


def text_of(expression: Expression) -> str:
    """Return a formula that `parse` reads as the expression."""
    return ast.unparse(_node(expression))


def _node(expression: Expression) -> ast.expr:
    """Return the syntax tree of an expression, so that Python's printer places the brackets."""
    kind, *operands = expression
    if kind == NUMBER:
        is_whole = operands[0].is_integer() and operands[0] < 1e15
        return ast.Constant(int(operands[0]) if is_whole else operands[0])
    if kind == MATCHED:
        return ast.Name(MATCHED)
    if kind in (COEFFICIENT, COLUMN):
        name = operands[0]
        if (
            not (name.isascii() and name.isidentifier())
            or name == MATCHED
            or keyword.iskeyword(name)
        ):
            return ast.Subscript(ast.Name(kind), ast.Constant(name))
        return ast.Name(name) if kind == COLUMN else ast.Attribute(ast.Name(kind), name)
    functions = {operation: name for name, operation in (OF_ONE | OF_SEVERAL).items()}
    if kind in functions:
        return ast.Call(ast.Name(functions[kind]), [*map(_node, operands)], [])
    sign = next(each for each, operation in OPERATORS.items() if operation == kind)()
    if operands[0][0] == LEVEL:  # `parse` stores brand != "a" as the level's indicator != 1
        _, heading, level = operands[0]
        return ast.Compare(_node((COLUMN, heading)), [sign], [ast.Constant(level)])
    first, *second = map(_node, operands)
    if isinstance(sign, ast.cmpop):
        return ast.Compare(first, [sign], second)
    return ast.BinOp(first, sign, second[0]) if second else ast.UnaryOp(sign, first)


def evaluate(expression: Expression, value_of: Callable[[Expression], Any]) -> Any:
    """Every step must be finite, so that no comparison or minimum can hide a fault."""
    kind, *operands = expression
    if kind in LEAVES:
        return operands[0] if kind == NUMBER else value_of(expression)
    operation, values = getattr(np, kind), (evaluate(each, value_of) for each in operands)
    with np.errstate(all="ignore"):
        found = operation(next(values)) if len(operands) == 1 else reduce(operation, values)
    if not np.isfinite(found).all():
        raise InputError(f"--utility: its {kind!r} is not finite for some product, rival or class")
    return np.asarray(found, float)
