//! Translates SPIR-V to the vector IR.
//!
//! [`Shader::new`] parses a module for one entry point, applies specialisation, and translates it once against a
//! recording environment. That reports every error when the pipeline is made and yields [`Info`]. [`Shader::emit`]
//! then writes the shader into a routine under construction, as often as there are variants. How inputs arrive and
//! how descriptors and images look is left to the caller's [`Stage`] and [`Resources`].
//!
//! Every value is a flat list of 32-bit words. Narrower integers are zero-extended, halves are kept as singles,
//! 64-bit values take two words, and true is any word but zero. Calls are inlined, unless the shader is large.

mod alu;
mod environment;
mod error;
mod info;
mod module;
mod nesting;
mod reflect;
mod stored;
mod translate;

pub use environment::{
    AttachmentRead, Binding, Buffer, DESCRIPTOR_BYTES, HEAP_SAMPLER_BYTES, Handle, Heap,
    ImageAction, ImageOperands, ImageOperation, ImageType, Input, Interpolation, Location, Lod,
    Outputs, ResourceKind, Resources, Slot, Stage, TexelKind, TexelPart, TileTexel,
};
pub use error::Error;
pub use info::{Capture, Info, InputPrimitive, Modes, OutputPrimitive, Spacing};
pub use module::types::MATRIX_SIDE;
pub use spirv::{BuiltIn, Dim, ExecutionModel};

pub use stored::{BINARY_VERSION, Source, words_of};
pub use translate::fragment::Derivatives;

use module::{Module, Specialisation};
use translate::Purpose;

/// An entry point with its specialisation applied.
pub struct Shader {
    module: Module,
    info: Info,
}

impl Shader {
    /// `specialisation` pairs constant IDs with their bytes.
    pub fn new(
        code: &[u32],
        model: ExecutionModel,
        entry: &str,
        specialisation: &[(u32, &[u8])],
    ) -> Result<Shader, Error> {
        let specialisation = Specialisation {
            values: specialisation,
            fold: alu::fold_constant,
        };
        let module = Module::parse(code, model, entry, specialisation)?;
        let info = reflect::run(&module)?;
        Ok(Shader { module, info })
    }

    pub fn model(&self) -> ExecutionModel {
        self.module.model
    }

    pub fn modes(&self) -> &Modes {
        &self.module.modes
    }

    pub fn info(&self) -> &Info {
        &self.info
    }

    /// For a shader whose environment will give it unbounded buffers.
    pub fn note_unbounded_buffers(&mut self) {
        self.info.uses_addresses = true;
    }

    /// Writes the shader into the function being built, and returns its outputs. The routine refers to the shader's
    /// constants, so it must not outlive the shader.
    pub fn emit(&self, stage: &mut dyn Stage, resources: &mut dyn Resources) -> Outputs {
        translate::run(&self.module, stage, resources, Purpose::Routine)
            .expect("the shader was translated when it was made")
            .outputs
    }
}
