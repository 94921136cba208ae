//! Tiny workloads that each differ from the plain one in one respect, to find what a driver has no fast path for.

mod attachments;
mod sampling;
mod topologies;
mod transfers;

use ash::vk::{self, Format, FormatFeatureFlags};

use super::{Workload, grey_picture};
use crate::{Feature, Gpu, Image, ImageDesc, Picture, RGBA8, Recorder};

const SIZE: [u32; 2] = [512, 512];

pub struct Case {
    pub name: String,
    pub features: Vec<Feature>,
    /// What optimal images of each format must be able to do.
    formats: Vec<(Format, FormatFeatureFlags)>,
    /// How far drivers may differ in a channel of the picture, which runs to 255.
    pub tolerance: f32,
    pub build: Box<dyn Fn(&Gpu) -> Workload>,
}

impl Case {
    fn new(name: String, build: impl Fn(&Gpu) -> Workload + 'static) -> Self {
        Self {
            name,
            features: Vec::new(),
            formats: Vec::new(),
            tolerance: 8.0,
            build: Box::new(build),
        }
    }

    fn needing(mut self, feature: Feature) -> Self {
        self.features.push(feature);
        self
    }

    fn using(mut self, format: Format, abilities: FormatFeatureFlags) -> Self {
        self.formats.push((format, abilities));
        self
    }

    pub fn runs_on(&self, gpu: &Gpu) -> bool {
        let instance = &gpu.instance;
        let is_able = |&(format, abilities): &(Format, FormatFeatureFlags)| {
            // SAFETY: the physical device belongs to the instance.
            let properties = unsafe {
                instance
                    .raw
                    .get_physical_device_format_properties(instance.physical, format)
            };
            properties.optimal_tiling_features.contains(abilities)
        };
        self.features.iter().all(|&feature| gpu.has(feature)) && self.formats.iter().all(is_able)
    }
}

pub fn cases() -> Vec<Case> {
    let classes = [
        sampling::cases(),
        topologies::cases(),
        attachments::cases(),
        transfers::cases(),
    ];
    classes.into_iter().flatten().collect()
}

/// A format's name in lower case, without the suffixes that tell nothing here.
fn label(format: Format) -> String {
    let mut name = format!("{format:?}").to_lowercase();
    for suffix in ["_pack16", "_pack32", "_block"] {
        name = name.replace(suffix, "");
    }
    name
}

fn is_integer(format: Format) -> bool {
    [Format::R8G8B8A8_UINT, Format::R32_UINT].contains(&format)
}

/// The first level of an image of any format that the cases use, with its layers one below another.
fn displayed(gpu: &Gpu, image: Image) -> Picture {
    let desc = image.desc;
    let size = [desc.size[0], desc.size[1] * desc.layers];
    if desc.main_aspect() == vk::ImageAspectFlags::DEPTH {
        return grey_picture(size, gpu.read_depth(image), |depth| depth as f32);
    }
    if desc.format == RGBA8 || is_integer(desc.format) {
        let pixels = gpu.read(image);
        return Picture { size, pixels };
    }
    gpu.scope(|| {
        let display = gpu.image(ImageDesc {
            format: RGBA8,
            ..desc
        });
        gpu.run(|cmd| cmd.blit(image, 0, display, 0, vk::Filter::NEAREST));
        displayed(gpu, display)
    })
}

fn showing(image: Image, commands: impl Fn(&Recorder) + 'static) -> Workload {
    Workload::new(commands, move |gpu| displayed(gpu, image))
}
