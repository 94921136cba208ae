//! Sampling Y′CbCr images, against the specification's formulas for reconstruction, range and colour model.

use ash::vk::{
    ChromaLocation, Filter, SamplerYcbcrModelConversion as Model, SamplerYcbcrRange as Range,
};

use super::harness::*;

const PLANES: [vk::ImageAspectFlags; 3] = [
    vk::ImageAspectFlags::PLANE_0,
    vk::ImageAspectFlags::PLANE_1,
    vk::ImageAspectFlags::PLANE_2,
];

// The channels.
const LUMA: u32 = 0;
const CB: u32 = 1;
const CR: u32 = 2;

/// Y′, Cb or Cr, at a place in its own plane.
fn stored(channel: u32, x: u32, y: u32) -> u8 {
    (40 + (channel * 53 + x * 37 + y * 91 + x * y * 11) % 170) as u8
}

struct Plane {
    size: [u32; 2],
    bytes: Vec<u8>,
}

impl Plane {
    /// Interleaves the stored values of these channels.
    fn new(size: [u32; 2], channels: &[u32]) -> Self {
        let mut bytes = Vec::new();
        for (x, y) in pixels(size) {
            bytes.extend(channels.iter().map(|&channel| stored(channel, x, y)));
        }
        Self { size, bytes }
    }
}

#[derive(Clone, Copy, Debug)]
struct Layout {
    format: Format,
    planes: usize,
    /// Luma samples to a chroma sample, across and down.
    steps: [u32; 2],
}

impl Layout {
    fn chroma_size(self) -> [u32; 2] {
        [SIZE[0] / self.steps[0], SIZE[1] / self.steps[1]]
    }

    fn contents(self) -> Vec<Plane> {
        let size = self.chroma_size();
        let luma = Plane::new(SIZE, &[LUMA]);
        match self.planes {
            2 => vec![luma, Plane::new(size, &[CB, CR])],
            _ => vec![luma, Plane::new(size, &[CB]), Plane::new(size, &[CR])],
        }
    }

    /// Cb or Cr at the centre of a luma sample.
    fn chroma(
        self,
        info: &vk::SamplerYcbcrConversionCreateInfo,
        channel: u32,
        luma: [u32; 2],
    ) -> f64 {
        let [u, v] = [0, 1].map(|axis| {
            let step = self.steps[axis];
            let location = [info.x_chroma_offset, info.y_chroma_offset][axis];
            let place = if info.chroma_filter == Filter::NEAREST {
                f64::from(luma[axis] / step)
            } else if location == ChromaLocation::COSITED_EVEN {
                f64::from(luma[axis]) / f64::from(step)
            } else {
                (f64::from(luma[axis]) + 0.5) / f64::from(step) - 0.5
            };
            place.clamp(0.0, f64::from(self.chroma_size()[axis] - 1))
        });
        let mix = |first: f64, second: f64, weight: f64| first + (second - first) * weight;
        let at = |x: f64, y: f64| f64::from(stored(channel, x as u32, y as u32));
        let row = |y| mix(at(u.floor(), y), at(u.ceil(), y), u.fract());
        mix(row(v.floor()), row(v.ceil()), v.fract())
    }
}

fn to_rgba(info: &vk::SamplerYcbcrConversionCreateInfo, [y, cb, cr]: [f64; 3]) -> [f64; 4] {
    if info.ycbcr_model == Model::RGB_IDENTITY {
        return [cr / 255.0, y / 255.0, cb / 255.0, 1.0];
    }
    let [y, cb, cr] = match info.ycbcr_range {
        Range::ITU_FULL => [y / 255.0, (cb - 128.0) / 255.0, (cr - 128.0) / 255.0],
        _ => [
            (y - 16.0) / 219.0,
            (cb - 128.0) / 224.0,
            (cr - 128.0) / 224.0,
        ],
    };
    let [red_share, blue_share] = match info.ycbcr_model {
        Model::YCBCR_601 => [0.299, 0.114],
        Model::YCBCR_709 => [0.2126, 0.0722],
        Model::YCBCR_2020 => [0.2627, 0.0593],
        _ => return [cr, y, cb, 1.0],
    };
    let red = y + 2.0 * (1.0 - red_share) * cr;
    let blue = y + 2.0 * (1.0 - blue_share) * cb;
    let green = (y - red_share * red - blue_share * blue) / (1.0 - red_share - blue_share);
    [red, green, blue, 1.0]
}

/// New memory for one plane of a disjoint image.
fn plane_memory(gpu: &Gpu, image: vk::Image, aspect: vk::ImageAspectFlags) -> vk::DeviceMemory {
    let mut plane = vk::ImagePlaneMemoryRequirementsInfo::default().plane_aspect(aspect);
    let info = vk::ImageMemoryRequirementsInfo2::default()
        .image(image)
        .push_next(&mut plane);
    let mut requirements = vk::MemoryRequirements2::default();
    // SAFETY: the image has this plane.
    unsafe {
        gpu.device
            .get_image_memory_requirements2(&info, &mut requirements);
    }
    gpu.allocate(requirements.memory_requirements)
}

/// Gives each plane its own memory.
fn disjoint_image(gpu: &Gpu, desc: ImageDesc, planes: usize) -> vk::Image {
    let info = desc.create_info().flags(vk::ImageCreateFlags::DISJOINT);
    let image = gpu.create(&info, ash::Device::create_image, ash::Device::destroy_image);
    let mut aspects =
        PLANES.map(|aspect| vk::BindImagePlaneMemoryInfo::default().plane_aspect(aspect));
    let mut binds = Vec::new();
    for plane in &mut aspects[..planes] {
        let memory = plane_memory(gpu, image, plane.plane_aspect);
        let bind = vk::BindImageMemoryInfo::default()
            .image(image)
            .memory(memory);
        binds.push(bind.push_next(plane));
    }
    // SAFETY: each plane's memory is made to its requirements.
    unsafe { gpu.device.bind_image_memory2(&binds) }.unwrap();
    image
}

fn filled_image(gpu: &Gpu, layout: Layout) -> Image {
    let desc = ImageDesc::texture(layout.format, SIZE);
    let raw = if layout.planes == 3 {
        disjoint_image(gpu, desc, 3)
    } else {
        gpu.bound_image(&desc.create_info())
    };
    let image = Image {
        raw,
        view: vk::ImageView::null(),
        desc,
    };
    gpu.run(|cmd| {
        cmd.transition(image, vk::ImageLayout::UNDEFINED, GENERAL);
        for (Plane { size, bytes }, aspect) in layout.contents().into_iter().zip(PLANES) {
            let mut region = ImageDesc { size, ..desc }.copy_region(0);
            region.image_subresource.aspect_mask = aspect;
            cmd.copy_to_image(gpu.buffer(&bytes), image, region);
        }
    });
    image
}

/// A set whose only descriptor is `image`, with a sampler that is part of the layout, as a conversion needs.
fn immutable_texture(gpu: &Gpu, image: Image, sampler: vk::Sampler) -> Descriptors {
    let samplers = [sampler];
    let bindings = [vk::DescriptorSetLayoutBinding::default()
        .descriptor_type(vk::DescriptorType::COMBINED_IMAGE_SAMPLER)
        .stage_flags(vk::ShaderStageFlags::FRAGMENT)
        .immutable_samplers(&samplers)];
    let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
    let set = empty_set(gpu, &info, None);
    gpu.write_descriptor(set.set, 0, 0, Resource::Texture(image, vk::Sampler::null()));
    set
}

fn check(gpu: &Gpu, layout: Layout, info: vk::SamplerYcbcrConversionCreateInfo) {
    let info = info.format(layout.format);
    let conversion = gpu.create(
        &info,
        ash::Device::create_sampler_ycbcr_conversion,
        ash::Device::destroy_sampler_ycbcr_conversion,
    );
    let mut converted = vk::SamplerYcbcrConversionInfo::default().conversion(conversion);
    let image = view_with(gpu, filled_image(gpu, layout), |view| {
        view.p_next = next(&converted);
    });
    let edge = vk::SamplerAddressMode::CLAMP_TO_EDGE;
    let sampler = vk::SamplerCreateInfo::default()
        .address_mode_u(edge)
        .address_mode_v(edge)
        .address_mode_w(edge)
        .mag_filter(info.chroma_filter)
        .min_filter(info.chroma_filter)
        .push_next(&mut converted);
    let set = immutable_texture(gpu, image, gpu.sampler(&sampler));
    let pass = colour_pass(gpu, RGBA32F);
    let source = "layout(binding = 0) uniform sampler2D image; void main() { result = texture(image, gl_FragCoord.xy / 8.0); }";
    let mut graphics = full_screen(&pass, source);
    graphics.sets = vec![set];
    draw(gpu, &graphics, 3);
    for ((x, y), got) in pixels(SIZE).zip(floats(gpu, &pass)) {
        let luma = stored(LUMA, x, y).into();
        let [cb, cr] = [CB, CR].map(|channel| layout.chroma(&info, channel, [x, y]));
        let expected = to_rgba(&info, [luma, cb, cr]);
        assert_close(got, expected, 2.0 / 255.0, (info, x, y));
    }
}

const TWO_PLANES_420: Layout = Layout {
    format: Format::G8_B8R8_2PLANE_420_UNORM,
    planes: 2,
    steps: [2, 2],
};

fn cosited(model: Model, range: Range) -> vk::SamplerYcbcrConversionCreateInfo<'static> {
    let info = vk::SamplerYcbcrConversionCreateInfo::default()
        .ycbcr_model(model)
        .ycbcr_range(range);
    info.chroma_filter(Filter::LINEAR)
        .x_chroma_offset(ChromaLocation::COSITED_EVEN)
        .y_chroma_offset(ChromaLocation::COSITED_EVEN)
}

#[test]
fn every_colour_model_in_both_ranges() {
    let gpu = testing("VK_KHR_sampler_ycbcr_conversion samplerYcbcrConversion").gpu();
    for model in [
        Model::RGB_IDENTITY,
        Model::YCBCR_IDENTITY,
        Model::YCBCR_601,
        Model::YCBCR_709,
        Model::YCBCR_2020,
    ] {
        for range in [Range::ITU_FULL, Range::ITU_NARROW] {
            check(&gpu, TWO_PLANES_420, cosited(model, range));
        }
    }
}

#[test]
fn chroma_is_reconstructed_at_each_location_in_each_layout() {
    let gpu = testing("samplerYcbcrConversion").gpu();
    let layouts = [
        TWO_PLANES_420,
        Layout {
            format: Format::G8_B8_R8_3PLANE_420_UNORM,
            planes: 3,
            steps: [2, 2],
        },
        Layout {
            format: Format::G8_B8R8_2PLANE_422_UNORM,
            planes: 2,
            steps: [2, 1],
        },
    ];
    let even = cosited(Model::YCBCR_709, Range::ITU_NARROW);
    let between_rows = even.y_chroma_offset(ChromaLocation::MIDPOINT);
    let midpoint = between_rows.x_chroma_offset(ChromaLocation::MIDPOINT);
    for info in [
        even,
        between_rows,
        midpoint,
        midpoint.chroma_filter(Filter::NEAREST),
    ] {
        for layout in layouts {
            check(&gpu, layout, info);
        }
    }
}

#[test]
fn two_planes_may_have_chroma_at_full_size() {
    let gpu = testing("VK_EXT_ycbcr_2plane_444_formats ycbcr2plane444Formats")
        .needing("samplerYcbcrConversion")
        .gpu();
    let layout = Layout {
        format: Format::G8_B8R8_2PLANE_444_UNORM,
        planes: 2,
        steps: [1, 1],
    };
    check(&gpu, layout, cosited(Model::YCBCR_601, Range::ITU_FULL));
}

#[test]
fn each_layer_of_an_array_has_planes_of_its_own() {
    let gpu = testing("VK_EXT_ycbcr_image_arrays ycbcrImageArrays")
        .needing("samplerYcbcrConversion")
        .gpu();
    let desc = ImageDesc {
        layers: 3,
        view_type: vk::ImageViewType::TYPE_2D_ARRAY,
        ..ImageDesc::texture(Format::G8_B8_R8_3PLANE_420_UNORM, SIZE)
    };
    let image = Image {
        raw: gpu.bound_image(&desc.create_info()),
        view: vk::ImageView::null(),
        desc,
    };
    let sizes = [SIZE, [4, 4], [4, 4]];
    gpu.run(|cmd| {
        cmd.transition(image, vk::ImageLayout::UNDEFINED, GENERAL);
        for channel in [LUMA, CB, CR] {
            let size = sizes[channel as usize];
            let layers =
                (0..desc.layers).flat_map(|layer| Plane::new(size, &[3 * layer + channel]).bytes);
            let mut region = ImageDesc { size, ..desc }.copy_region(0);
            region.image_subresource.aspect_mask = PLANES[channel as usize];
            cmd.copy_to_image(gpu.buffer(&Vec::from_iter(layers)), image, region);
        }
    });
    let info = vk::SamplerYcbcrConversionCreateInfo::default()
        .format(desc.format)
        .x_chroma_offset(ChromaLocation::MIDPOINT)
        .y_chroma_offset(ChromaLocation::MIDPOINT);
    let conversion = gpu.create(
        &info,
        ash::Device::create_sampler_ycbcr_conversion,
        ash::Device::destroy_sampler_ycbcr_conversion,
    );
    let mut converted = vk::SamplerYcbcrConversionInfo::default().conversion(conversion);
    let image = view_with(&gpu, image, |view| view.p_next = next(&converted));
    let edge = vk::SamplerAddressMode::CLAMP_TO_EDGE;
    let sampler = vk::SamplerCreateInfo::default()
        .address_mode_u(edge)
        .address_mode_v(edge)
        .address_mode_w(edge)
        .push_next(&mut converted);
    let pass = colour_pass(&gpu, RGBA32F);
    let source = "layout(binding = 0) uniform sampler2DArray image;
        void main() { result = texture(image, vec3(uv, int(gl_FragCoord.x) % 3)); }";
    let mut graphics = full_screen(&pass, source);
    graphics.sets = vec![immutable_texture(&gpu, image, gpu.sampler(&sampler))];
    draw(&gpu, &graphics, 3);
    for ((x, y), got) in pixels(SIZE).zip(floats(&gpu, &pass)) {
        let first = 3 * (x % 3);
        let luma = stored(first + LUMA, x, y).into();
        let [cb, cr] = [CB, CR].map(|channel| stored(first + channel, x / 2, y / 2).into());
        assert_close(got, to_rgba(&info, [luma, cb, cr]), 1.0 / 255.0, (x, y));
    }
}
