//! Finds the bind points that a command means when it names shader stages.

use ash::vk::{PipelineBindPoint as Point, ShaderStageFlags as Stages};
use scoria_cmdbuf::DRAWING_STAGES;
use smallvec::SmallVec;

pub(super) fn points_of(stages: Stages) -> SmallVec<[Point; 2]> {
    let mut points = SmallVec::new();
    if stages.intersects(DRAWING_STAGES) {
        points.push(Point::GRAPHICS);
    }
    if stages.intersects(Stages::COMPUTE) {
        points.push(Point::COMPUTE);
    }
    points
}
