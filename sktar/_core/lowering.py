"""The LLVM instructions behind the functions of `sktar._core.lanes`."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from sktar._core.jit import Function

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INT32 = ir.IntType(32)


class LanesType(types.Type):
    """The numba type of a vector of doubles."""

    def __init__(self) -> None:
        super().__init__(name="sktar.Lanes")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: LanesType) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = LanesType()


def _instruction(result: Any, *kinds: type) -> Callable[[Any], Callable[[Function], Function]]:
    """Return a decorator that makes LLVM code the compiled version of a Python function."""

    def with_generator(generate: Any) -> Callable[[Function], Function]:
        def bind(function: Function) -> Function:
            def typer(*given: Any) -> Any:
                fits = len(given) == len(kinds) and all(map(isinstance, given, kinds))
                return result if fits else None

            # numba reads the number of arguments from the typer's signature.
            by_arity: dict[int, Callable[..., Any]] = {
                1: lambda a: typer(a),
                2: lambda a, b: typer(a, b),
                3: lambda a, b, c: typer(a, b, c),
                4: lambda a, b, c, d: typer(a, b, c, d),
            }
            type_callable(function)(lambda context: by_arity[len(kinds)])
            lower_builtin(function, *kinds)(generate)
            return function

        return bind

    return with_generator


def _address(context: Any, builder: Any, signature: Any, args: Any, target: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), target.as_pointer())


@_instruction(_LANES, types.Array, types.Integer)
def as_load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Generate the LLVM code of `load`, which reads a vector from any memory address."""
    return builder.load(_address(context, builder, signature, args, _VECTOR), align=8)


@_instruction(_LANES, types.Array, types.Array, types.Integer, types.Integer)
def as_gather(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Generate the LLVM code of `gather` as eight loads, which beats a gather instruction."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    offsets = context.make_array(signature.args[1])(context, builder, args[1]).data
    data = builder.gep(data, [args[3]])
    offsets = builder.gep(offsets, [args[2]])
    vector = _VECTOR(ir.Undefined)
    for lane in map(_INT32, range(WIDTH)):
        offset = builder.load(builder.gep(offsets, [lane]))
        vector = builder.insert_element(vector, builder.load(builder.gep(data, [offset])), lane)
    return vector


@_instruction(types.none, types.Array, types.Integer, LanesType)
def as_store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Generate the LLVM code of `store`, which writes a vector to any memory address."""
    builder.store(args[2], _address(context, builder, signature, args, _VECTOR), align=8)
    return context.get_dummy_value()


@_instruction(_LANES, types.Float)
def as_splat(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Generate the LLVM code of `splat`, which copies one number to all lanes of a vector."""
    first = builder.insert_element(_VECTOR(ir.Undefined), args[0], _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, WIDTH)([0] * WIDTH))


@_instruction(_LANES, LanesType, LanesType, LanesType, LanesType)
def as_select(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Generate the LLVM code of `where_greater`, which picks each lane from one of two vectors."""
    return builder.select(builder.fcmp_ordered(">", args[0], args[1]), args[2], args[3])


@_instruction(types.none, types.Array, types.Integer)
def as_prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Generate the LLVM code of `prefetch`, which loads data into the processor's caches."""
    address = _address(context, builder, signature, args, ir.IntType(8))
    kind = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
    function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
    builder.call(function, [address, _INT32(0), _INT32(3), _INT32(1)])
    return context.get_dummy_value()


def _arithmetic(name: str) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, name)(*args, flags=("contract",))

    return generate


for _operator, _name in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _instruction(_LANES, LanesType, LanesType)(_arithmetic(_name))(_operator)
