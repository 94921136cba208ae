//! Images and views for shaders to read, and what a shader reads from them.

use ash::vk::{self, Format};
use bytemuck::Pod;
use scoria_tests::{Buffer, Gpu, Image, ImageDesc, Resource};

use crate::support::{dispatch, pixels};

/// An image that can also be used for storage, with `texels` in its first level.
pub fn storage_image<T: Pod>(gpu: &Gpu, format: Format, size: [u32; 2], texels: &[T]) -> Image {
    let desc = ImageDesc {
        usage: vk::ImageUsageFlags::STORAGE,
        ..ImageDesc::texture(format, size)
    };
    gpu.texture(desc, texels)
}

/// Another view of `image`, which differs from its whole view as `edit` says.
pub fn view_with(
    gpu: &Gpu,
    image: Image,
    edit: impl FnOnce(&mut vk::ImageViewCreateInfo),
) -> Image {
    let mut info = vk::ImageViewCreateInfo::default()
        .image(image.raw)
        .view_type(image.desc.view_type)
        .format(image.desc.format)
        .subresource_range(image.desc.whole());
    edit(&mut info);
    let view = gpu.create(
        &info,
        ash::Device::create_image_view,
        ash::Device::destroy_image_view,
    );
    Image { view, ..image }
}

pub struct TexelBuffer {
    pub buffer: Buffer,
    pub view: vk::BufferView,
}

/// A view of `words` as `R32_UINT` texels, from the byte `offset` on.
pub fn texel_buffer(gpu: &Gpu, words: &[u32], offset: u64) -> TexelBuffer {
    let buffer = gpu.buffer_for(vk::BufferUsageFlags::STORAGE_TEXEL_BUFFER, words);
    let info = vk::BufferViewCreateInfo::default()
        .buffer(buffer.raw)
        .format(Format::R32_UINT)
        .offset(offset)
        .range(vk::WHOLE_SIZE);
    let view = gpu.create(
        &info,
        ash::Device::create_buffer_view,
        ash::Device::destroy_buffer_view,
    );
    TexelBuffer { buffer, view }
}

/// Evaluates `expression` for each `vec4 p` of `places`. It can use `image`, which has the GLSL type `kind`.
pub fn sample(
    gpu: &Gpu,
    texture: Resource,
    kind: &str,
    expression: &str,
    places: &[[f32; 4]],
) -> Vec<[f32; 4]> {
    let source = format!(
        "#extension GL_ARB_sparse_texture_clamp : enable
        layout(binding = 0) buffer Values {{ vec4 values[]; }};
        layout(binding = 1) uniform {kind} image;
        void main() {{
            vec4 p = values[gl_WorkGroupID.x];
            values[gl_WorkGroupID.x] = {expression};
        }}"
    );
    let values = gpu.buffer(places);
    dispatch(
        gpu,
        &source,
        &[Resource::Storage(values), texture],
        [places.len() as u32, 1, 1],
    );
    values.read()
}

/// The first level of a 2D texture at each of `places`.
pub fn sample_2d(
    gpu: &Gpu,
    image: Image,
    sampler: vk::Sampler,
    places: &[[f32; 2]],
) -> Vec<[f32; 4]> {
    let places = Vec::from_iter(places.iter().map(|&[u, v]| [u, v, 0.0, 0.0]));
    sample(
        gpu,
        Resource::Texture(image, sampler),
        "sampler2D",
        "textureLod(image, p.xy, 0.0)",
        &places,
    )
}

/// Each texel of a 2D texture as a shader sees it.
pub fn sample_texels(gpu: &Gpu, image: Image) -> Vec<[f32; 4]> {
    let [width, height] = image.desc.size.map(|side| side as f32);
    let centres =
        pixels(image.desc.size).map(|(x, y)| [(x as f32 + 0.5) / width, (y as f32 + 0.5) / height]);
    let nearest = gpu.sampler(&Default::default());
    sample_2d(gpu, image, nearest, &Vec::from_iter(centres))
}
