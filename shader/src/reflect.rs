//! The trial translation, in an environment where every value is unknown.

use scoria_jit::{Access, Bool, Ptr, U32, Var, argument, build};

use crate::environment::{
    Buffer, Handle, Heap, ImageOperands, ImageOperation, Input, Resources, Slot, Stage,
};
use crate::error::Result;
use crate::info::Info;
use crate::module::Module;
use crate::translate::{self, Purpose};

struct Unknown;

fn unknown() -> U32 {
    argument().load_vector(0, Access::Ordered)
}

impl Stage for Unknown {
    fn input(&mut self, _: Input) -> U32 {
        unknown()
    }

    fn load_shared_output(&mut self, _: Slot, _: Option<U32>) -> U32 {
        unknown()
    }

    fn live_lanes(&mut self) -> Option<Var<Bool>> {
        Some(Var::new(unknown().eq(0)))
    }
}

impl Resources for Unknown {
    fn buffer(&mut self, _: Handle) -> Buffer {
        self.push_constants()
    }

    fn heap(&mut self, _: Heap) -> Buffer {
        self.push_constants()
    }

    fn clock(&mut self) -> [U32; 2] {
        [unknown(), unknown()]
    }

    fn push_constants(&mut self) -> Buffer {
        Buffer {
            base: Ptr::null(),
            size: argument().load(0, Access::Invariant),
            access: Access::Ordered,
        }
    }

    fn image(
        &mut self,
        _: ImageOperation,
        _: Handle,
        _: Option<Handle>,
        _: &ImageOperands,
    ) -> [U32; 4] {
        std::array::from_fn(|_| unknown())
    }
}

pub(crate) fn run(module: &Module) -> Result<Info> {
    let (_function, translated) =
        build(|| translate::run(module, &mut Unknown, &mut Unknown, Purpose::Trial));
    Ok(translated?.info)
}
