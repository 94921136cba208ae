//! The bits that say on which side of each clip plane a vertex lies. A set bit means outside.

/// Left, right, top and bottom of the view volume.
pub(crate) const SIDES: u32 = 0b1111;
pub(crate) const NEAR: u32 = 1 << 4;
pub(crate) const FAR: u32 = 1 << 5;
pub(crate) const DEPTH: u32 = NEAR | FAR;
/// Not a plane: the vertex is beyond the guard band, behind the eye or not a number, so it has no screen position.
pub(crate) const UNPROJECTED: u32 = 1 << 6;
/// The bit of the first clip distance. The cull distances follow the clip distances.
pub(crate) const FIRST_DISTANCE: u32 = 8;
pub(crate) const MAX_DISTANCES: usize = 8;
