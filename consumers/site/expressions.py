"""JMESPath, checked when the file is read and quick when a record comes.

The library parses an expression. Its interpreter is slow, so the commonest nodes of the tree become closures, and it
is left only the rest.
"""

import inspect
from collections.abc import Callable, Iterator
from copy import deepcopy
from difflib import get_close_matches
from functools import partial
from typing import Any

import jmespath
from jmespath import exceptions
from jmespath.visitor import TreeInterpreter

from consumers.site.functions import AS_LIST, RuleFunctions
from schemas.fields import quoted
from schemas.reading import Refusal

Node = dict[str, Any]
Evaluate = Callable[[Any], Any]

_PLACE_OF_KEY = {"map": 0, "sort_by": 1, "min_by": 1, "max_by": 1}
_OF_A_LIST = ("projection", "filter_projection", "flatten", "index_expression")


class Expression:
    def __init__(self, key: str, text: str, functions: RuleFunctions, single_is_list: bool = False) -> None:
        """Raises `ValueError` for a mistake. With `single_is_list`, `a[0]` and `a[*]` take one `a` as a list of one."""
        self.key, self.text, self.tree = key, text, _parsed(text)
        self.nodes = list(_nodes(self.tree))
        given = sum(node["children"][place]["type"] == "expref" for node, place in _keys_wanted(self.nodes))
        if given != sum(node["type"] == "expref" for node in self.nodes):
            raise ValueError("& stands only before the key of map(), sort_by(), min_by() or max_by(); 'and' is &&")
        for node in self.nodes:
            if node["type"] == "function_expression":
                _check_call(node, functions)
            elif single_is_list and node["type"] in _OF_A_LIST:
                node["children"][0] = {
                    "type": "function_expression",
                    "value": AS_LIST,
                    "children": node["children"][:1],
                }
        self._evaluate = _Compiler(functions).compile(self.tree)

    @property
    def calls(self) -> set[str]:
        return {node["value"] for node in self.nodes if node["type"] == "function_expression"}

    def as_comparison(self) -> tuple[str, Evaluate, str] | None:
        """For `a.b == 'text'`: what stands for the path, how to follow it, and the text."""
        if (self.tree["type"], self.tree.get("value")) != ("comparator", "eq"):
            return None
        path, text = self.tree["children"]
        steps = path["children"] if path["type"] == "subexpression" else [path]
        if not (_is_text(text) and all(step["type"] == "field" for step in steps)):
            return None
        names = [step["value"] for step in steps]
        return repr(names), _path(names), text["value"]

    def of(self, value: Any) -> Any:
        try:
            return self._evaluate(value)
        except exceptions.JMESPathTypeError as error:
            wanted = " or ".join(error.expected_types)
            cause = f"{error.function_name}() needs {wanted}, not {quoted(error.current_value)}"
        except TypeError as error:
            cause = f"a value is of the wrong type ({error}); to_number() reads text as a number"
        except (ValueError, ArithmeticError, OSError) as error:
            cause = str(error)
        raise Refusal(f"{self.key}: {cause}")


def is_true(value: Any) -> bool:
    """As JMESPath has it: 0 is true."""
    return bool(value) or (value is not False and value == 0)


def suggestion(name: str, known: Any) -> str:
    close = get_close_matches(name, list(known), 1)
    return f"; did you mean {close[0]}?" if close else ""


def _parsed(text: str) -> Node:
    try:
        # The library keeps each tree for the next caller, and this one may be changed.
        tree: Any = deepcopy(jmespath.compile(text).parsed)
    except exceptions.EmptyExpressionError:
        raise ValueError("is empty") from None
    except exceptions.IncompleteExpressionError:
        raise ValueError("is not JMESPath: it ends too soon") from None
    except exceptions.ParseError as error:
        at = error.lex_position
        hint = "; a number stands between backticks, as `30`" if text[at : at + 1].isdigit() else ""
        if text[at : at + 1].isalpha() and not text[at].isascii():
            hint = "; a field's name stands in double quotes unless it is ASCII"
        raise ValueError(f"is not JMESPath from character {at + 1} on, at {quoted(text[at : at + 20])}{hint}") from None
    except RecursionError:
        raise ValueError("is nested too deeply") from None
    return dict(tree)


def _nodes(node: Node) -> Iterator[Node]:
    yield node
    for child in node["children"]:
        # Those of a slice are numbers.
        if isinstance(child, dict):
            yield from _nodes(child)


def _keys_wanted(nodes: list[Node]) -> Iterator[tuple[Node, int]]:
    """The calls that take an `&expression`, and in which place."""
    for node in nodes:
        place = _PLACE_OF_KEY.get(node["value"]) if node["type"] == "function_expression" else None
        if place is not None and place < len(node["children"]):
            yield node, place


def _check_call(node: Node, functions: RuleFunctions) -> None:
    name, arguments = node["value"], node["children"]
    built_in: dict[str, Any] = functions.FUNCTION_TABLE
    most: int | None
    if name in functions.added and name != AS_LIST:
        parameters = inspect.signature(functions.added[name]).parameters.values()
        least, most = sum(each.default is each.empty for each in parameters), len(parameters)
    elif name in built_in:
        signature = built_in[name]["signature"]
        least, most = len(signature), None if signature[-1].get("variadic") else len(signature)
    else:
        raise ValueError(f"there is no function {name}(){suggestion(name, [*functions.added, *built_in])}")
    if len(arguments) < least or (most is not None and len(arguments) > most):
        wanted = f"at least {least}" if most is None else str(least) if least == most else f"{least} or {most}"
        raise ValueError(f"{name}() takes {wanted} argument{'' if wanted.endswith('1') else 's'}, not {len(arguments)}")
    if name == "lookup":
        table = arguments[0].get("value")
        if arguments[0]["type"] != "literal" or not isinstance(table, str):
            raise ValueError("lookup() takes a table's name in single quotes first, as lookup('jobs', code)")
        if table not in functions.tables:
            raise ValueError(f"there is no [tables.{table}]{suggestion(table, functions.tables)}")


class _Compiler:
    def __init__(self, functions: RuleFunctions) -> None:
        self._functions = functions
        self._interpreter: Any = TreeInterpreter(jmespath.Options(custom_functions=functions))

    def compile(self, node: Node) -> Evaluate:
        kind, own, children = node["type"], node.get("value"), node["children"]
        match kind:
            case "field":
                return lambda value: value.get(own) if type(value) is dict else None
            case "subexpression" if all(child["type"] == "field" for child in children):
                return _path([child["value"] for child in children])
            case "index_expression" if len(children) == 2 and children[1]["type"] == "index":
                return _item(self.compile(children[0]), children[1]["value"])
            case "literal":
                return lambda _: own
            case "subexpression" | "index_expression" | "pipe":
                return _chain([self.compile(child) for child in children])
            case "multi_select_dict":
                return _object([(pair["value"], self.compile(pair["children"][0])) for pair in children])
            case "or_expression":
                first, second = map(self.compile, children)
                return lambda value: found if is_true(found := first(value)) else second(value)
            case "and_expression":
                first, second = map(self.compile, children)
                return lambda value: second(value) if is_true(found := first(value)) else found
            case "comparator" if own in ("eq", "ne") and _is_text(children[1]):
                first, text, equal = self.compile(children[0]), children[1]["value"], own == "eq"
                return lambda value: (first(value) == text) is equal
            case "function_expression":
                arguments, name = [self.compile(child) for child in children], node["value"]
                if (added := self._functions.added.get(name)) and len(arguments) == 2:
                    first, second = arguments
                    return lambda value: added(first(value), second(value))
                if added:
                    return lambda value: added(*[argument(value) for argument in arguments])
                return lambda value: self._functions.call_function(name, [argument(value) for argument in arguments])
        return partial(self._interpreter.visit, node)


def _is_text(node: Node) -> bool:
    return node["type"] == "literal" and isinstance(node["value"], str)


def _path(names: list[str]) -> Evaluate:
    if len(names) == 2:
        outer, inner = names
        return lambda value: (
            found.get(inner) if type(value) is dict and type(found := value.get(outer)) is dict else None
        )

    def evaluate(value: Any) -> Any:
        for name in names:
            if type(value) is not dict:
                return None
            value = value.get(name)
        return value

    return evaluate


def _item(of: Evaluate, index: int) -> Evaluate:
    return lambda value: (
        items[index] if type(items := of(value)) is list and -len(items) <= index < len(items) else None
    )


def _chain(steps: list[Evaluate]) -> Evaluate:
    def evaluate(value: Any) -> Any:
        for step in steps:
            value = step(value)
        return value

    return evaluate


def _object(fields: list[tuple[str, Evaluate]]) -> Evaluate:
    def evaluate(value: Any) -> Any:
        if value is None:
            return None
        made = {}
        for name, field in fields:
            made[name] = field(value)
        return made

    return evaluate
