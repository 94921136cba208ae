//! How the server wants the pixels of a visual.

use x11rb::protocol::xproto::{ImageOrder, Setup, VisualClass};

use crate::wsi::pixels::Layout;

#[derive(Clone, Copy)]
pub struct Visual {
    pub depth: u8,
    pub layout: Layout,
    /// Rows are padded to a multiple of this many bytes.
    row_alignment: usize,
}

impl Visual {
    /// Gives `None` for a visual whose pixels are indices into a palette.
    pub fn find(setup: &Setup, id: u32) -> Option<Visual> {
        let mut depths = setup.roots.iter().flat_map(|screen| &screen.allowed_depths);
        let (depth, visual) = depths.find_map(|depth| {
            Some((
                depth.depth,
                depth.visuals.iter().find(|visual| visual.visual_id == id)?,
            ))
        })?;
        let format = setup
            .pixmap_formats
            .iter()
            .find(|format| format.depth == depth)?;
        let has_channels =
            [VisualClass::TRUE_COLOR, VisualClass::DIRECT_COLOR].contains(&visual.class);
        if !has_channels || ![8, 16, 24, 32].contains(&format.bits_per_pixel) {
            return None;
        }
        let used_bits = u32::MAX.checked_shr(32_u32.checked_sub(depth.into())?)?;
        let layout = Layout {
            bytes: usize::from(format.bits_per_pixel / 8),
            is_big_endian: setup.image_byte_order == ImageOrder::MSB_FIRST,
            colour: [visual.red_mask, visual.green_mask, visual.blue_mask],
            alpha: used_bits & !(visual.red_mask | visual.green_mask | visual.blue_mask),
        };
        Some(Visual {
            depth,
            layout,
            row_alignment: usize::from(format.scanline_pad / 8).max(1),
        })
    }

    pub fn row_bytes(&self, width: u32) -> usize {
        (width as usize * self.layout.bytes).next_multiple_of(self.row_alignment)
    }
}
