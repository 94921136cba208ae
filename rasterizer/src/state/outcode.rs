//! The bits that say on which side of each clip plane a vertex lies. A set bit means outside.

pub(crate) const LEFT: u32 = 1;
pub(crate) const RIGHT: u32 = 1 << 1;
pub(crate) const TOP: u32 = 1 << 2;
pub(crate) const BOTTOM: u32 = 1 << 3;
/// Of the view volume.
pub(crate) const SIDES: u32 = LEFT | RIGHT | TOP | BOTTOM;
pub(crate) const NEAR: u32 = 1 << 4;
pub(crate) const FAR: u32 = 1 << 5;
pub(crate) const DEPTH: u32 = NEAR | FAR;
/// Not a plane: the vertex is beyond the guard band, behind the eye or not a number, so it has no screen position.
pub(crate) const UNPROJECTED: u32 = 1 << 6;
/// A primitive is dropped if all its vertices share one of these.
pub(crate) const PLANES: u32 = !UNPROJECTED;
/// The bit of the first clip distance. The cull distances follow the clip distances.
pub(crate) const FIRST_DISTANCE: u32 = 8;
pub(crate) const MAX_DISTANCES: usize = 8;

pub(crate) fn of_distance(index: usize) -> u32 {
    1 << (FIRST_DISTANCE as usize + index)
}

pub(crate) fn of_first_distances(count: usize) -> u32 {
    ((1 << count) - 1) << FIRST_DISTANCE
}
