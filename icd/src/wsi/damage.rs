//! The parts of a frame that differ from an earlier one.

use std::ops::Range;

use ash::vk;

/// Each area costs a request, so more than these are replaced by their bounds.
const MOST_AREAS: usize = 64;

/// A rectangle of pixels inside a frame. The right and bottom edges are not part of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Area {
    pub left: usize,
    pub top: usize,
    pub right: usize,
    pub bottom: usize,
}

impl Area {
    pub fn whole(extent: vk::Extent2D) -> Area {
        Area {
            left: 0,
            top: 0,
            right: extent.width as usize,
            bottom: extent.height as usize,
        }
    }

    fn clipped(rectangle: &vk::RectLayerKHR, frame: vk::Extent2D) -> Area {
        let clip = |start: i32, distance: u32, limit: u32| {
            let edge = i64::from(start) + i64::from(distance);
            edge.clamp(0, limit.into()) as usize
        };
        let vk::RectLayerKHR { offset, extent, .. } = rectangle;
        Area {
            left: clip(offset.x, 0, frame.width),
            top: clip(offset.y, 0, frame.height),
            right: clip(offset.x, extent.width, frame.width),
            bottom: clip(offset.y, extent.height, frame.height),
        }
    }

    pub fn width(self) -> usize {
        self.right - self.left
    }

    pub fn height(self) -> usize {
        self.bottom - self.top
    }

    fn pixel_count(self) -> usize {
        self.width() * self.height()
    }

    /// Where its part of one row is, in an image whose rows are `pitch` bytes apart.
    pub fn bytes_in_row(self, row: usize, pitch: usize, pixel_bytes: usize) -> Range<usize> {
        let start = row * pitch + self.left * pixel_bytes;
        start..start + self.width() * pixel_bytes
    }

    fn bounds_with(self, other: Area) -> Area {
        Area {
            left: self.left.min(other.left),
            top: self.top.min(other.top),
            right: self.right.max(other.right),
            bottom: self.bottom.max(other.bottom),
        }
    }
}

/// A few areas, of which none is empty. They may overlap, but never add up to more pixels than the frame has.
#[derive(Default, PartialEq, Eq)]
pub(super) struct Damage(Vec<Area>);

impl Damage {
    pub fn whole(extent: vk::Extent2D) -> Damage {
        Damage(vec![Area::whole(extent)])
    }

    /// No rectangles stand for the whole frame.
    pub fn of(rectangles: &[vk::RectLayerKHR], extent: vk::Extent2D) -> Damage {
        if rectangles.is_empty() {
            return Damage::whole(extent);
        }
        let mut damage = Damage::default();
        for rectangle in rectangles {
            let area = Area::clipped(rectangle, extent);
            if area.pixel_count() > 0 {
                damage.0.push(area);
            }
        }
        damage.simplify();
        damage
    }

    pub fn areas(&self) -> &[Area] {
        &self.0
    }

    pub fn add(&mut self, other: &Damage) {
        self.0.extend(&other.0);
        self.simplify();
    }

    fn simplify(&mut self) {
        let Some(bounds) = self.0.iter().copied().reduce(Area::bounds_with) else {
            return;
        };
        let pixel_count: usize = self.0.iter().map(|area| area.pixel_count()).sum();
        if self.0.len() > MOST_AREAS || pixel_count >= bounds.pixel_count() {
            self.0 = vec![bounds];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAME: vk::Extent2D = vk::Extent2D {
        width: 300,
        height: 20,
    };

    fn square(x: i32, y: i32, size: u32) -> vk::RectLayerKHR {
        vk::RectLayerKHR::default()
            .offset(vk::Offset2D { x, y })
            .extent(vk::Extent2D::default().width(size).height(size))
    }

    #[test]
    fn rectangles_are_clipped_to_the_frame() {
        let outside = [square(300, 0, 5), square(-9, -9, 9), square(i32::MAX, 0, 9)];
        assert_eq!(Damage::of(&outside, FRAME).areas(), []);
        let huge = [square(i32::MIN, -1, u32::MAX)];
        assert_eq!(Damage::of(&huge, FRAME).areas(), [Area::whole(FRAME)]);
    }

    #[test]
    fn many_areas_become_their_bounds() {
        let dots = Vec::from_iter((1..=100).map(|index| square(2 * index, 3, 1)));
        let mut damage = Damage::of(&dots[..50], FRAME);
        assert_eq!(damage.areas().len(), 50);
        damage.add(&Damage::of(&dots[50..], FRAME));
        let bounds = Area {
            left: 2,
            top: 3,
            right: 201,
            bottom: 4,
        };
        assert_eq!(damage.areas(), [bounds]);
    }
}
