//! How the knot is drawn: set by flags, and changed by keys in the window.

use std::fmt;

use anyhow::{Result, ensure};
use ash::vk;
use clap::ValueEnum;
use scoria_tests::{Bias, Feature, Gpu, Raster};

pub const KEYS: &str = "Keys: P polygon mode, C conservative mode, B bias on or off, + and - slope bias, \
    Space pause, Q or Escape quit";

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum PolygonMode {
    Fill,
    Line,
    Point,
    Rectangle,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Conservative {
    Off,
    Over,
    Under,
}

#[derive(Clone, clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Settings {
    /// Polygon mode of the knot.
    #[arg(long, value_enum, default_value_t = PolygonMode::Fill)]
    polygon_mode: PolygonMode,
    /// Conservative rasterization of the knot.
    #[arg(long, value_enum, default_value_t = Conservative::Off)]
    conservative: Conservative,
    /// Extra overestimation, in pixels.
    #[arg(long, default_value_t = 0.0)]
    extra_size: f32,
    /// Draw the shadow map with no depth bias.
    #[arg(long)]
    no_bias: bool,
    /// Constant factor of the shadow map's depth bias.
    #[arg(long, default_value_t = 4.0)]
    bias_constant: f32,
    /// Slope factor of the shadow map's depth bias.
    #[arg(long, default_value_t = 3.5)]
    bias_slope: f32,
    /// Clamp of the shadow map's depth bias; 0 is none.
    #[arg(long, default_value_t = 0.0)]
    bias_clamp: f32,
    #[arg(long, default_value_t = 1.0)]
    line_width: f32,
    #[arg(long, default_value_t = 3.0)]
    pub point_size: f32,
    /// Samples a pixel: 1, 2, 4, 8 or 16.
    #[arg(long, default_value_t = 4)]
    pub samples: u32,
    /// Quads round the knot's tube. There are ten times as many along it.
    #[arg(long, default_value_t = 32, value_parser = clap::value_parser!(u32).range(3..=512))]
    pub detail: u32,
    /// The knot's turn about the vertical, in degrees.
    #[arg(long, default_value_t = 20.0)]
    pub angle: f32,
}

impl Settings {
    pub fn knot_raster(&self) -> Raster {
        Raster {
            polygon_mode: match self.polygon_mode {
                PolygonMode::Fill => vk::PolygonMode::FILL,
                PolygonMode::Line => vk::PolygonMode::LINE,
                PolygonMode::Point => vk::PolygonMode::POINT,
                PolygonMode::Rectangle => vk::PolygonMode::FILL_RECTANGLE_NV,
            },
            conservative: match self.conservative {
                Conservative::Off => vk::ConservativeRasterizationModeEXT::DISABLED,
                Conservative::Over => vk::ConservativeRasterizationModeEXT::OVERESTIMATE,
                Conservative::Under => vk::ConservativeRasterizationModeEXT::UNDERESTIMATE,
            },
            extra_overestimation: self.extra_size,
            line_width: self.line_width,
            cull_mode: vk::CullModeFlags::BACK,
            ..Raster::default()
        }
    }

    pub fn shadow_bias(&self) -> Option<Bias> {
        let bias = Bias {
            constant: self.bias_constant,
            slope: self.bias_slope,
            clamp: self.bias_clamp,
            ..Bias::default()
        };
        (!self.no_bias).then_some(bias)
    }

    fn needed_features(&self) -> Vec<Feature> {
        let mut features = match self.polygon_mode {
            PolygonMode::Fill => Vec::new(),
            PolygonMode::Line | PolygonMode::Point => {
                vec![Feature::DynamicPolygonMode, Feature::FillModeNonSolid]
            }
            PolygonMode::Rectangle => vec![Feature::DynamicPolygonMode, Feature::FillRectangle],
        };
        if self.conservative != Conservative::Off || self.extra_size != 0.0 {
            features.push(Feature::DynamicConservative);
        }
        if self.bias_clamp != 0.0 {
            features.push(Feature::DepthBiasClamp);
        }
        if self.line_width != 1.0 {
            features.push(Feature::WideLines);
        }
        features
    }

    /// Fails if the device cannot draw with these settings.
    pub fn check(&self, gpu: &Gpu) -> Result<()> {
        for feature in self.needed_features() {
            ensure!(gpu.has(feature), "the device lacks {feature:?}");
        }
        if self.extra_size != 0.0 {
            let limits: vk::PhysicalDeviceConservativeRasterizationPropertiesEXT =
                gpu.instance.extended_properties();
            let most = limits.max_extra_primitive_overestimation_size;
            ensure!(
                (0.0..=most).contains(&self.extra_size),
                "--extra-size must be from 0 to {most}"
            );
        }
        ensure!(
            self.point_size > 0.0 && self.line_width > 0.0,
            "--point-size and --line-width must be above 0"
        );
        let limits = gpu.instance.properties().limits;
        let counts = limits.framebuffer_color_sample_counts.as_raw();
        let samples = self.samples;
        ensure!(
            samples.is_power_of_two() && counts & samples != 0,
            "the device cannot draw with {samples} samples"
        );
        Ok(())
    }

    /// Applies one of [`KEYS`], passing over modes that the device lacks. Returns whether the key is one of them.
    pub fn press(&mut self, key: &str, gpu: &Gpu) -> bool {
        loop {
            match key {
                "p" => self.polygon_mode = next(self.polygon_mode),
                "c" => self.conservative = next(self.conservative),
                "b" => self.no_bias = !self.no_bias,
                "+" | "=" => self.bias_slope += 0.5,
                "-" => self.bias_slope -= 0.5,
                _ => return false,
            }
            if self.check(gpu).is_ok() {
                return true;
            }
        }
    }
}

fn next<T: ValueEnum + PartialEq + Copy>(value: T) -> T {
    let variants = T::value_variants();
    let index = variants
        .iter()
        .position(|&variant| variant == value)
        .expect("every value is a variant");
    variants[(index + 1) % variants.len()]
}

impl fmt::Display for Settings {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "Polygon mode: {:?}, conservative: {:?}, bias: ",
            self.polygon_mode, self.conservative
        )?;
        match self.shadow_bias() {
            Some(bias) => write!(out, "constant {}, slope {}", bias.constant, bias.slope),
            None => write!(out, "off"),
        }
    }
}
