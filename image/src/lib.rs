//! Images: what a format's bits mean, how texels lie in memory, and what is done with them.
//!
//! | module | its job |
//! | --- | --- |
//! | `format` | The table of formats, and the code that encodes and decodes texels and blocks |
//! | `pages` | The shapes of a sparse image's pages |
//! | `surface` | Some slices of a level, and where their rows lie |
//! | `frames` | Keeps the texels around each slice up to date |
//! | `tiles` | Decodes a compressed image as shaders reach it, into bounded memory |
//! | `image` | Where each plane and level lies, and what follows from a write |
//! | `compare` | The comparisons of shadow samplers and of the depth and stencil tests |
//! | `texture` | Views and samplers, and the code for a shader's image instructions |
//! | `transfer` | Copies, clears and blits |
//!
//! It describes routines but compiles and keeps none, and knows nothing of draws or descriptors.

mod compare;
mod format;
mod frames;
mod image;
mod pages;
mod surface;
mod texture;
mod tiles;
mod transfer;

pub use compare::{compare_floats, compare_words};
pub use format::{Colour, Field, Format, Numeric, PlaneFormat, planes_of};
pub use image::{Image, ImageShape, Plane};
pub use pages::{PageShape, Paging};
pub use surface::{Frame, Surface};
pub use texture::{
    Layout, NULL_SAMPLER, NULL_TEXTURE, Sampler, SamplerData, SamplerIdentity, SamplerKey,
    SamplerState, Site, Texture, TextureData, ViewKey, ViewRange, YcbcrConversion,
    emit_image_operation, emit_texel_buffer_operation,
};
pub use tiles::TilePool;
pub use transfer::{Blit, BlitKey, BufferImageCopy, PlaneBlit, Transfers};
