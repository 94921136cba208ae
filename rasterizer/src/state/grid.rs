//! Numbers the tiles that a render area touches.

use crate::state::Target;

pub(crate) const TILE_SHIFT: u32 = 6;
pub(crate) const TILE_SIZE: u32 = 1 << TILE_SHIFT;

/// The largest framebuffer, which pixel coordinates of 15 bits can name.
const MAX_EXTENT: u32 = 16384;
const MAX_LAYERS: u32 = 2048;

#[derive(Clone, Copy, Default)]
pub(crate) struct Grid {
    /// The column and the row of the first tile.
    first: [u32; 2],
    counts: [u32; 3],
}

impl Grid {
    /// Also cuts the target's area down to what its attachments hold.
    pub fn new(target: &mut Target) -> Grid {
        let surfaces = target
            .attachments
            .iter()
            .flatten()
            .map(|attachment| [attachment.surface.width, attachment.surface.height]);
        let limits = surfaces.fold([MAX_EXTENT; 2], |limits, extent| {
            [limits[0].min(extent[0]), limits[1].min(extent[1])]
        });
        let area = &mut target.area;
        let spans = [
            (&mut area.offset.x, &mut area.extent.width, limits[0]),
            (&mut area.offset.y, &mut area.extent.height, limits[1]),
        ]
        .map(|(start, length, limit)| {
            let end = start
                .saturating_add_unsigned(*length)
                .clamp(0, limit as i32);
            *start = (*start).clamp(0, end);
            *length = (end - *start) as u32;
            (
                *start as u32 >> TILE_SHIFT,
                if *length == 0 {
                    0
                } else {
                    (end as u32).div_ceil(TILE_SIZE) - (*start as u32 >> TILE_SHIFT)
                },
            )
        });
        target.layers = target.layers.clamp(1, MAX_LAYERS);
        Grid {
            first: [spans[0].0, spans[1].0],
            counts: [spans[0].1, spans[1].1, target.layer_count()],
        }
    }

    pub fn len(&self) -> usize {
        self.counts.iter().product::<u32>() as usize
    }

    #[inline]
    pub fn index(&self, [column, row, layer]: [u32; 3]) -> usize {
        ((layer * self.counts[1] + row - self.first[1]) * self.counts[0] + column - self.first[0])
            as usize
    }

    pub fn starts_row(&self, index: usize) -> bool {
        index.is_multiple_of(self.counts[0] as usize)
    }

    /// The column, the row and the layer.
    pub fn position(&self, index: usize) -> [u32; 3] {
        let index = index as u32;
        let [columns, rows, _] = self.counts;
        [
            self.first[0] + index % columns,
            self.first[1] + index / columns % rows,
            index / columns / rows,
        ]
    }
}
