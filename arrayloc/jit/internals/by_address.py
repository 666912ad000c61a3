"""A named tuple that kernels hand to one another as one address.

numba would pass every field of its every array, sixty numbers for a travel-time table, which is slow to
compile and to run.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)


def pass_by_address(named_tuple: type) -> None:
    typeof_impl.register(named_tuple)(
        lambda value, context: _Shared(typeof_impl.dispatch(tuple)(value, context))
    )


class _Shared(types.Type):
    def __init__(self, whole: Any) -> None:
        self.whole = whole
        super().__init__(f"shared {whole}")


@register_model(_Shared)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, shared_type: _Shared) -> None:
        super().__init__(
            manager, shared_type, manager.lookup(shared_type.whole).get_value_type().as_pointer()
        )


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Shared

    def generic_resolve(self, shared_type: _Shared, name: str) -> Any:
        return dict(zip(shared_type.whole.fields, shared_type.whole, strict=True)).get(name)


@lower_getattr_generic(_Shared)
def _field(context: Any, builder: Any, shared_type: _Shared, address: Any, name: str) -> Any:
    index = shared_type.whole.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, address, 0, index))
    return impl_ret_borrowed(context, builder, shared_type.whole[index], value)


@unbox(_Shared)
def _from_python(shared_type: _Shared, given: Any, call: Any) -> NativeValue:
    """The fields stay on the stack of the call from Python, and are let go when that ends."""
    whole = call.unbox(shared_type.whole, given)
    address = cgutils.alloca_once_value(call.builder, whole.value)

    def let_go() -> None:
        call.context.nrt.decref(call.builder, shared_type.whole, call.builder.load(address))
        if whole.cleanup:
            whole.cleanup()

    return NativeValue(address, whole.is_error, let_go)
