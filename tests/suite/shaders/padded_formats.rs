//! `R10X6` and `R12X4`, and their pairs: a sample at the top of each 16-bit word, with padding below it.

use ash::vk::{self, Format};
use scoria_tests::{Descriptors, Feature, Gpu, Image, ImageDesc, Pass, RGBA32F, Resource, blend};

use crate::support::{assert_close, dispatch, draw, full_screen, gpu, shade};

const SIZE: [u32; 2] = [256, 256];
const TEXELS: u32 = SIZE[0] * SIZE[1];

#[derive(Clone, Copy, Debug)]
struct Padded {
    format: Format,
    channels: usize,
    bits: u32,
}

const FORMATS: [Padded; 4] = [
    Padded {
        format: Format::R10X6_UNORM_PACK16,
        channels: 1,
        bits: 10,
    },
    Padded {
        format: Format::R10X6G10X6_UNORM_2PACK16,
        channels: 2,
        bits: 10,
    },
    Padded {
        format: Format::R12X4_UNORM_PACK16,
        channels: 1,
        bits: 12,
    },
    Padded {
        format: Format::R12X4G12X4_UNORM_2PACK16,
        channels: 2,
        bits: 12,
    },
];

/// Red counts up through every word, and green counts down.
fn word_at(texel: u32, channel: usize) -> u16 {
    if channel == 0 {
        texel as u16
    } else {
        !texel as u16
    }
}

impl Padded {
    /// The word of the largest sample, which the specification makes 1.
    fn one(self) -> u16 {
        u16::MAX << (16 - self.bits)
    }

    /// The specification's value where the padding is zero, and on the straight line between those elsewhere.
    fn value(self, word: u16) -> f64 {
        let steps = f64::from(word) / f64::from(1 << (16 - self.bits));
        (steps / f64::from((1 << self.bits) - 1)).min(1.0)
    }

    fn texture_of_every_word(self, gpu: &Gpu) -> Image {
        let words = (0..TEXELS)
            .flat_map(|texel| (0..self.channels).map(move |channel| word_at(texel, channel)));
        gpu.texture(
            ImageDesc::texture(self.format, SIZE),
            &Vec::from_iter(words),
        )
    }

    /// `image` must hold every word again, but for the padding above 1.
    fn assert_holds_every_word(self, gpu: &Gpu, image: Image, written_by: &str) {
        let words: Vec<u16> = if self.channels == 1 {
            gpu.read(image)
        } else {
            gpu.read::<[u16; 2]>(image).into_flattened()
        };
        for (texel, words) in (0..).zip(words.chunks(self.channels)) {
            for (channel, &word) in words.iter().enumerate() {
                assert_eq!(
                    word,
                    word_at(texel, channel).min(self.one()),
                    "{self:?} after {written_by}"
                );
            }
        }
    }
}

#[test]
fn padding_is_read_as_a_fraction_of_a_step() {
    let gpu = gpu(&[]);
    for padded in FORMATS {
        let texture = Resource::Texture(padded.texture_of_every_word(&gpu), gpu.clamping_sampler());
        for read in [
            "texture(image, uv)",
            "texelFetch(image, ivec2(gl_FragCoord.xy), 0)",
        ] {
            let shader = format!(
                "layout(binding = 0) uniform sampler2D image; void main() {{ result = {read}; }}"
            );
            for (texel, got) in (0..).zip(shade(&gpu, SIZE, &shader, &[texture])) {
                let mut expected = [0.0, 0.0, 0.0, 1.0];
                for (channel, value) in expected.iter_mut().enumerate().take(padded.channels) {
                    *value = padded.value(word_at(texel, channel));
                }
                assert_close(got, expected, 2e-7, (padded, read, texel));
            }
        }
    }
}

#[test]
fn padding_survives_drawing_blending_and_blits() {
    let gpu = gpu(&[]);
    let copy =
        "layout(binding = 0) uniform sampler2D image; void main() { result = texture(image, uv); }";
    for padded in FORMATS {
        let source = padded.texture_of_every_word(&gpu);
        let target = gpu.attachment(padded.format, SIZE);
        gpu.run(|cmd| cmd.blit(source, 0, target, 0, vk::Filter::NEAREST));
        padded.assert_holds_every_word(&gpu, target, "a blit");

        let mut graphics = full_screen(&Pass::new(&[target], None), copy);
        graphics
            .sets
            .push(gpu.descriptors(&[Resource::Texture(source, gpu.clamping_sampler())]));
        draw(&gpu, &graphics, 3);
        padded.assert_holds_every_word(&gpu, target, "a draw");

        graphics.pass.clear_color = Some([0.0; 4]);
        graphics.state.blend = vec![blend(
            vk::BlendFactor::ONE,
            vk::BlendOp::ADD,
            vk::BlendFactor::ONE,
        )];
        draw(&gpu, &graphics, 3);
        padded.assert_holds_every_word(&gpu, target, "adding to black");

        // A channel's padding is written along with it.
        graphics.pass.clear_color = Some([0.3; 4]);
        graphics.state.blend[0].blend_enable = vk::FALSE;
        for mask in [vk::ColorComponentFlags::R, vk::ColorComponentFlags::G] {
            graphics.state.blend[0].color_write_mask = mask;
            draw(&gpu, &graphics, 3);
            graphics.pass.clear_color = None;
        }
        padded.assert_holds_every_word(&gpu, target, "a draw to each channel");
    }
}

#[test]
fn padding_survives_a_store() {
    let gpu = gpu(&[]);
    let copy = "layout(local_size_x = 16, local_size_y = 16) in;
        layout(binding = 0) uniform sampler2D source;
        layout(binding = 1) uniform writeonly image2D target;
        void main() {
            ivec2 place = ivec2(gl_GlobalInvocationID.xy);
            imageStore(target, place, texelFetch(source, place, 0));
        }";
    for padded in FORMATS {
        let source = Resource::Texture(padded.texture_of_every_word(&gpu), gpu.clamping_sampler());
        let usage = vk::ImageUsageFlags::STORAGE;
        let target = gpu.image(ImageDesc {
            usage,
            ..ImageDesc::texture(padded.format, SIZE)
        });
        dispatch(
            &gpu,
            copy,
            &[source, Resource::StorageImage(target)],
            [SIZE[0] / 16, SIZE[1] / 16, 1],
        );
        padded.assert_holds_every_word(&gpu, target, "a store");
    }
}

/// An image of three planes at full size, each of which counts up through every word.
fn planes_of_every_word(gpu: &Gpu, format: Format) -> Image {
    let desc = ImageDesc::texture(format, SIZE);
    let image = Image {
        raw: gpu.bound_image(&desc.create_info()),
        view: vk::ImageView::null(),
        desc,
    };
    let words = gpu.buffer(&Vec::from_iter(0..=u16::MAX));
    gpu.run(|cmd| {
        cmd.transition(image, vk::ImageLayout::UNDEFINED, vk::ImageLayout::GENERAL);
        for plane in [
            vk::ImageAspectFlags::PLANE_0,
            vk::ImageAspectFlags::PLANE_1,
            vk::ImageAspectFlags::PLANE_2,
        ] {
            let mut region = desc.copy_region(0);
            region.image_subresource.aspect_mask = plane;
            cmd.copy_to_image(words, image, region);
        }
    });
    image
}

/// A set that samples `image` with its narrow range expanded, and no change of colour model.
fn with_range_expansion(gpu: &Gpu, image: Image) -> Descriptors {
    let info = vk::SamplerYcbcrConversionCreateInfo::default()
        .format(image.desc.format)
        .ycbcr_model(vk::SamplerYcbcrModelConversion::YCBCR_IDENTITY)
        .ycbcr_range(vk::SamplerYcbcrRange::ITU_NARROW);
    let conversion = gpu.create(
        &info,
        ash::Device::create_sampler_ycbcr_conversion,
        ash::Device::destroy_sampler_ycbcr_conversion,
    );
    let mut converted = vk::SamplerYcbcrConversionInfo::default().conversion(conversion);

    let info = vk::ImageViewCreateInfo::default()
        .image(image.raw)
        .view_type(image.desc.view_type)
        .format(image.desc.format)
        .subresource_range(image.desc.whole())
        .push_next(&mut converted);
    let view = gpu.create(
        &info,
        ash::Device::create_image_view,
        ash::Device::destroy_image_view,
    );

    let edge = vk::SamplerAddressMode::CLAMP_TO_EDGE;
    let info = vk::SamplerCreateInfo::default()
        .address_mode_u(edge)
        .address_mode_v(edge)
        .address_mode_w(edge);
    let sampler = gpu.sampler(&info.push_next(&mut converted));
    with_immutable_sampler(gpu, Image { view, ..image }, sampler)
}

fn with_immutable_sampler(gpu: &Gpu, image: Image, sampler: vk::Sampler) -> Descriptors {
    let samplers = [sampler];

    let ty = vk::DescriptorType::COMBINED_IMAGE_SAMPLER;
    let binding = vk::DescriptorSetLayoutBinding::default()
        .descriptor_type(ty)
        .stage_flags(vk::ShaderStageFlags::ALL);
    let bindings = [binding.immutable_samplers(&samplers)];
    let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
    let layouts = [gpu.create(
        &info,
        ash::Device::create_descriptor_set_layout,
        ash::Device::destroy_descriptor_set_layout,
    )];
    let sizes = [vk::DescriptorPoolSize {
        ty,
        descriptor_count: 3,
    }];
    let info = vk::DescriptorPoolCreateInfo::default()
        .max_sets(1)
        .pool_sizes(&sizes);
    let pool = gpu.create(
        &info,
        ash::Device::create_descriptor_pool,
        ash::Device::destroy_descriptor_pool,
    );
    let info = vk::DescriptorSetAllocateInfo::default()
        .descriptor_pool(pool)
        .set_layouts(&layouts);
    // SAFETY: the pool has room for a descriptor for each plane.
    let set = unsafe { gpu.device.allocate_descriptor_sets(&info) }.unwrap()[0];
    gpu.write_descriptor(set, 0, 0, Resource::Texture(image, vk::Sampler::null()));
    Descriptors {
        layout: layouts[0],
        set,
        dynamic_count: 0,
    }
}

#[test]
fn a_ycbcr_conversion_ignores_padding() {
    let gpu = gpu(&[Feature::YcbcrConversion]);
    let shader =
        "layout(binding = 0) uniform sampler2D image; void main() { result = texture(image, uv); }";
    for (format, bits) in [
        (Format::G10X6_B10X6_R10X6_3PLANE_444_UNORM_3PACK16, 10),
        (Format::G12X4_B12X4_R12X4_3PLANE_444_UNORM_3PACK16, 12),
    ] {
        let target = gpu.attachment(RGBA32F, SIZE);
        let mut graphics = full_screen(&Pass::new(&[target], None), shader);
        let planes = planes_of_every_word(&gpu, format);
        graphics.sets.push(with_range_expansion(&gpu, planes));
        draw(&gpu, &graphics, 3);
        for (word, got) in (0_u32..).zip(gpu.read::<[f32; 4]>(target)) {
            let in_8_bit_steps = f64::from(word >> (16 - bits)) / f64::from(1 << (bits - 8));
            let luma = (in_8_bit_steps - 16.0) / 219.0;
            let chroma = (in_8_bit_steps - 128.0) / 224.0;
            assert_close(got, [chroma, luma, chroma, 1.0], 1e-6, (format, word));
        }
    }
}
