//! How the server wants the pixels of a visual.

use x11rb::protocol::xproto::{ImageOrder, Setup, VisualClass, Visualtype};

use crate::wsi::pixels::Layout;

#[derive(Clone, Copy)]
pub struct Visual {
    pub depth: u8,
    pub layout: Layout,
    /// Rows are padded to a multiple of this many bytes.
    row_alignment: usize,
}

/// The server's description of a visual, with its depth.
fn describe(setup: &Setup, id: u32) -> Option<(&Visualtype, u8)> {
    for screen in &setup.roots {
        for allowed in &screen.allowed_depths {
            if let Some(visual) = allowed.visuals.iter().find(|visual| visual.visual_id == id) {
                return Some((visual, allowed.depth));
            }
        }
    }
    None
}

impl Visual {
    /// Gives `None` for a visual whose pixels are indices into a palette.
    pub fn find(setup: &Setup, id: u32) -> Option<Visual> {
        let (visual, depth) = describe(setup, id)?;
        let formats = &setup.pixmap_formats;
        let format = formats.iter().find(|format| format.depth == depth)?;
        let has_channels =
            [VisualClass::TRUE_COLOR, VisualClass::DIRECT_COLOR].contains(&visual.class);
        if !has_channels || ![8, 16, 24, 32].contains(&format.bits_per_pixel) {
            return None;
        }
        let unused_bit_count = u32::BITS.checked_sub(depth.into())?;
        let used_bits = u32::MAX.checked_shr(unused_bit_count)?;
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
