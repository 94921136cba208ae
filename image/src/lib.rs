//! Images: what a format's bits mean, how texels lie in memory, and what is done with them.
//!
//! | module | its job |
//! | --- | --- |
//! | `format` | The table of formats, and the code that encodes and decodes texels and blocks |
//! | `layout` | Where each plane, level, slice and row lies |
//! | `decoded` | Keeps the decoded copies of a compressed image up to date |
//! | `compare` | The comparisons of shadow samplers and of the depth and stencil tests |
//! | `texture` | Views and samplers, and the code for a shader's image instructions |
//! | `transfer` | Copies, clears and blits |
//!
//! It describes routines but compiles and keeps none, and knows nothing of draws or descriptors.

mod compare;
mod decoded;
mod format;
mod layout;
mod texture;
mod transfer;

pub use compare::{compare_floats, compare_words};
pub use format::{Colour, Field, Format, Numeric, PlaneFormat, planes_of};
pub use layout::{Image, ImageShape, Plane, Surface};
pub use texture::{
    NULL_SAMPLER, NULL_TEXTURE, Sampler, SamplerData, SamplerKey, SamplerState, Site, Texture,
    TextureData, ViewKey, ViewRange, YcbcrConversion, emit_image_operation,
};
pub use transfer::{Blit, BlitKey, BufferImageCopy, PlaneBlit, Transfers};
