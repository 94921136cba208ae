//! Pictures on the host, and PNG files.

use std::fs::File;
use std::io::{BufReader, BufWriter};
use std::path::Path;

use anyhow::{Context, Result, bail};

#[derive(PartialEq, Eq)]
pub struct Picture {
    pub size: [u32; 2],
    /// RGBA, row by row from the top.
    pub pixels: Vec<[u8; 4]>,
}

impl Picture {
    pub fn at(&self, x: u32, y: u32) -> [u8; 4] {
        self.pixels[(y * self.size[0] + x) as usize]
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let file =
            File::create(path).with_context(|| format!("cannot write {}", path.display()))?;
        let mut encoder = png::Encoder::new(BufWriter::new(file), self.size[0], self.size[1]);
        encoder.set_color(png::ColorType::Rgba);
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }

    pub fn load(path: &Path) -> Result<Self> {
        let file = File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
        let mut reader = png::Decoder::new(BufReader::new(file)).read_info()?;
        let length = reader
            .output_buffer_size()
            .context("the picture is too large")?;
        let mut bytes = vec![0; length];
        let frame = reader.next_frame(&mut bytes)?;
        let pixels = match (frame.color_type, frame.bit_depth) {
            (png::ColorType::Rgba, png::BitDepth::Eight) => {
                let (pixels, _) = bytes.as_chunks();
                pixels.to_vec()
            }
            (png::ColorType::Rgb, png::BitDepth::Eight) => {
                let (pixels, _) = bytes.as_chunks();
                let opaque = |&[red, green, blue]: &[u8; 3]| [red, green, blue, 255];
                pixels.iter().map(opaque).collect()
            }
            other => bail!("{} is {other:?}, not 8-bit RGB or RGBA", path.display()),
        };
        Ok(Self {
            size: [frame.width, frame.height],
            pixels,
        })
    }

    /// The share of pixels in which a channel differs by more than `tolerance`.
    pub fn share_differing(&self, other: &Self, tolerance: u8) -> f64 {
        assert_eq!(self.size, other.size);
        let mut differing = 0_usize;
        for (own, other) in self.pixels.iter().zip(&other.pixels) {
            if own
                .iter()
                .zip(other)
                .any(|(a, b)| a.abs_diff(*b) > tolerance)
            {
                differing += 1;
            }
        }
        differing as f64 / self.pixels.len() as f64
    }
}
