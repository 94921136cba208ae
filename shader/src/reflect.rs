//! The trial translation, in an environment where every value is unknown.

use std::collections::BTreeSet;

use scoria_jit::{Access, Bool, Ptr, U32, Var, argument, build};

use crate::environment::{
    Binding, Buffer, Handle, Heap, ImageOperands, ImageOperation, Input, Resources, Slot, Stage,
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

/// Resources of which nothing is known. It notes the bindings that are asked for.
#[derive(Default)]
struct Asked(BTreeSet<Binding>);

impl Resources for Asked {
    fn buffer(&mut self, handle: Handle) -> Buffer {
        self.0.insert(handle.binding);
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
        image: Handle,
        sampler: Option<Handle>,
        _: &ImageOperands,
    ) -> [U32; 4] {
        self.0.insert(image.binding);
        self.0.extend(sampler.map(|sampler| sampler.binding));
        std::array::from_fn(|_| unknown())
    }
}

pub(crate) fn run(module: &Module) -> Result<Info> {
    let mut asked = Asked::default();
    let (_function, translated) =
        build(|| translate::run(module, &mut Unknown, &mut asked, Purpose::Trial));
    let mut info = translated?.info;
    info.bindings = asked.0;
    Ok(info)
}
