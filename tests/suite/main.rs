//! Black-box tests of the driver, through the system's loader and under the Khronos validation layer.
//!
//! They share one executable because linking dominates the build time.

mod api {
    mod descriptors;
    mod draws;
    mod external;
    mod host_pointers;
    mod loader;
    mod render_passes;
    mod secondary;
    mod sync;
    mod threads;
    mod transfers;
}
mod command;
mod demo;
mod environment;
mod features;
mod fragment {
    mod blending;
    mod depth_stencil;
    mod large_targets;
    mod sequences;
}
mod presentation;
mod rasterization;
mod reliability {
    mod bad_data;
    mod bad_shaders;
    mod lifecycle;
    mod long_work;
    mod same_pixels;
    mod scarcity;
    mod stored;
}
mod shaders {
    mod addresses;
    mod assembly;
    mod compilers;
    mod compressed;
    mod compute;
    mod control_flow;
    mod derivatives;
    mod edges;
    mod generated;
    mod hot_kernels;
    mod large;
    mod nesting;
    mod operations;
    mod padded_formats;
    mod sampling;
    mod stages;
    mod texture;
    mod tiers;
}
mod support;
mod validation;
