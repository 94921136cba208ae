//! A slanted grid of vertices, joined in every way and drawn with a trivial shader.

use ash::vk::{self, PrimitiveTopology as Topology};
use glam::Vec2;

use super::{Case, SIZE, showing};
use crate::scenes::Workload;
use crate::{Feature, Gpu, Graphics, ImageDesc, Pass, RGBA8, VertexBinding, glsl};

const RESTART: u16 = u16::MAX;

const VERTEX: &str = "
    layout(push_constant) uniform Size { float point_size; };
    layout(location = 0) in vec2 position;
    layout(location = 0) out vec4 color;
    void main() {
        color = vec4(position * 0.4 + 0.5, 0.9 - 0.1 * gl_InstanceIndex, 1.0);
        gl_Position = vec4(position, 0.5, 1.0);
        gl_PointSize = point_size;
        #ifdef LAYERED
        gl_Layer = gl_InstanceIndex;
        #endif
    }";

const LAYERED: &str = "
    #extension GL_ARB_shader_viewport_layer_array : require
    #define LAYERED";

const TO_EVERY_LAYER: &str = "
    layout(triangles, invocations = 4) in;
    layout(triangle_strip, max_vertices = 3) out;
    layout(location = 0) in vec4 colors[];
    layout(location = 0) out vec4 color;
    void main() {
        for (int corner = 0; corner < 3; corner++) {
            color = colors[corner];
            gl_Position = gl_in[corner].gl_Position;
            gl_Layer = gl_InvocationID;
            EmitVertex();
        }
    }";

const CONTROL: &str = "
    layout(vertices = 3) out;
    void main() {
        gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
        gl_TessLevelOuter = float[](4.0, 4.0, 4.0, 4.0);
        gl_TessLevelInner = float[](4.0, 4.0);
    }";

const EVALUATION: &str = "
    layout(triangles) in;
    layout(location = 0) out vec4 color;
    void main() {
        gl_Position = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position) * gl_TessCoord;
        color = vec4(gl_Position.xy * 0.4 + 0.5, 0.9, 1.0);
    }";

const FRAGMENT: &str = "
    layout(location = 0) in vec4 color;
    layout(location = 0) out vec4 result;
    void main() { result = color; }";

/// Gives the indices of one row of cells, from the vertices along its upper and its lower side.
type Joining = fn(&[u16], &[u16]) -> Vec<u16>;

/// Picks the same corners of every cell. They are numbered across, then down.
fn each_cell(upper: &[u16], lower: &[u16], corners: &[usize]) -> Vec<u16> {
    let mut indices = Vec::new();
    for cell in 0..upper.len() - 1 {
        let choices = [
            upper[cell],
            upper[cell + 1],
            lower[cell],
            lower[cell + 1],
            RESTART,
        ];
        indices.extend(corners.iter().map(|&corner| choices[corner]));
    }
    indices
}

fn zigzag(upper: &[u16], lower: &[u16]) -> Vec<u16> {
    upper
        .iter()
        .zip(lower)
        .flat_map(|(&above, &below)| [above, below])
        .collect()
}

fn restarted(indices: Vec<u16>) -> Vec<u16> {
    [indices, vec![RESTART]].concat()
}

/// Repeats the first and the last index.
fn padded(indices: &[u16]) -> Vec<u16> {
    [&indices[..1], indices, &indices[indices.len() - 1..]].concat()
}

fn doubled(indices: &[u16]) -> Vec<u16> {
    zigzag(indices, indices)
}

const POINTS: Joining = |upper, _| upper.to_vec();
const LINES: Joining = |upper, lower| each_cell(upper, lower, &[0, 1]);
const TRIANGLES: Joining = |upper, lower| each_cell(upper, lower, &[0, 1, 2, 2, 1, 3]);

#[rustfmt::skip]
const JOININGS: [(&str, Topology, Joining); 9] = [
    ("point list", Topology::POINT_LIST, POINTS),
    ("line list", Topology::LINE_LIST, LINES),
    ("line strip", Topology::LINE_STRIP, |upper, _| upper.to_vec()),
    ("line strip, restart", Topology::LINE_STRIP, |upper, _| restarted(upper.to_vec())),
    ("triangle list", Topology::TRIANGLE_LIST, TRIANGLES),
    ("triangle strip", Topology::TRIANGLE_STRIP, |upper, lower| padded(&zigzag(upper, lower))),
    ("triangle strip, restart", Topology::TRIANGLE_STRIP, |upper, lower| restarted(zigzag(upper, lower))),
    ("quad strips, restart", Topology::TRIANGLE_STRIP, |upper, lower| each_cell(upper, lower, &[0, 1, 2, 3, 4])),
    ("triangle fan, restart", Topology::TRIANGLE_FAN, |upper, lower| each_cell(upper, lower, &[0, 1, 3, 2, 4])),
];

#[rustfmt::skip]
const ADJACENT_JOININGS: [(&str, Topology, Joining); 4] = [
    ("line list", Topology::LINE_LIST_WITH_ADJACENCY, |upper, lower| doubled(&LINES(upper, lower))),
    ("line strip", Topology::LINE_STRIP_WITH_ADJACENCY, |upper, _| restarted(padded(upper))),
    ("triangle list", Topology::TRIANGLE_LIST_WITH_ADJACENCY, |upper, lower| doubled(&TRIANGLES(upper, lower))),
    ("triangle strip", Topology::TRIANGLE_STRIP_WITH_ADJACENCY, |upper, lower| restarted(doubled(&zigzag(upper, lower)))),
];

#[derive(Clone, Copy)]
struct Grid {
    topology: Topology,
    joining: Joining,
    cells: [u16; 2],
    /// Of points and lines, in pixels.
    width: f32,
    layers: u32,
    instances: u32,
    adjust: fn(&mut Graphics),
}

impl Grid {
    fn new(topology: Topology, joining: Joining) -> Self {
        Self {
            topology,
            joining,
            cells: [96; 2],
            width: 1.0,
            layers: 1,
            instances: 1,
            adjust: |_| {},
        }
    }

    fn case(self, name: &str) -> Case {
        Case::new(format!("topology {name}"), move |gpu| self.build(gpu))
    }

    fn vertices(self) -> Vec<Vec2> {
        let [columns, rows] = self.cells;
        let slant = Vec2::from_angle(0.1) * 0.9;
        let mut vertices = Vec::new();
        for row in 0..=rows {
            for column in 0..=columns {
                let x = f32::from(column) / f32::from(columns);
                let y = f32::from(row) / f32::from(rows);
                vertices.push(slant.rotate(Vec2::new(x, y) * 2.0 - 1.0));
            }
        }
        vertices
    }

    fn indices(self) -> Vec<u16> {
        let [columns, rows] = self.cells;
        let side = |row: u16| Vec::from_iter(row * (columns + 1)..(row + 1) * (columns + 1));
        (0..rows)
            .flat_map(|row| (self.joining)(&side(row), &side(row + 1)))
            .collect()
    }

    fn build(self, gpu: &Gpu) -> Workload {
        let target = gpu.image(ImageDesc {
            layers: self.layers,
            view_type: vk::ImageViewType::TYPE_2D_ARRAY,
            usage: vk::ImageUsageFlags::COLOR_ATTACHMENT,
            ..ImageDesc::texture(RGBA8, SIZE)
        });
        let pass = Pass::new(&[target], None);
        let indices = self.indices();
        let mut graphics = Graphics::new(&pass, glsl::vertex(VERTEX), glsl::fragment(FRAGMENT));
        graphics.state.vertex_bindings = vec![VertexBinding::floats(&[2])];
        graphics.state.topology = self.topology;
        graphics.state.primitive_restart = indices.contains(&RESTART);
        if self.topology != Topology::POINT_LIST {
            graphics.state.raster.line_width = self.width;
        }
        (self.adjust)(&mut graphics);
        let program = gpu.program(&graphics);
        let vertices = gpu.buffer(&self.vertices());
        let count = indices.len() as u32;
        let indices = gpu.buffer(&indices);
        showing(target, move |cmd| {
            cmd.render(&pass, || {
                cmd.bind(&program);
                cmd.push(&program, &self.width);
                cmd.vertex_buffers(&[vertices]);
                cmd.index_buffer(indices, vk::IndexType::UINT16);
                cmd.draw_indexed_instances(0..count, 0, 0..self.instances);
            });
        })
    }
}

fn width_cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for (width, cells) in [(4.0, 96), (16.0, 48), (64.0, 12)] {
        let mut points = Grid::new(Topology::POINT_LIST, POINTS);
        points.width = width;
        points.cells = [cells; 2];
        cases.push(
            points
                .case(&format!("points of {width} pixels"))
                .needing(Feature::LargePoints),
        );
    }
    for (width, cells) in [(2.0, [48, 96]), (8.0, [24, 48])] {
        let mut lines = Grid::new(Topology::LINE_LIST, LINES);
        lines.width = width;
        lines.cells = cells;
        cases.push(
            lines
                .case(&format!("lines of {width} pixels"))
                .needing(Feature::WideLines),
        );
    }
    let mut long = Grid::new(Topology::LINE_LIST, LINES);
    long.cells = [1, 200];
    cases.push(long.case("long lines"));
    cases
}

fn triangle_cases() -> Vec<Case> {
    let sized = |cells: [u16; 2], instances: u32| Grid {
        cells,
        instances,
        ..Grid::new(Topology::TRIANGLE_LIST, TRIANGLES)
    };
    let layered = |cells: u16| Grid {
        layers: 4,
        adjust: |graphics| graphics.vertex = glsl::vertex(&format!("{LAYERED}{VERTEX}")),
        ..sized([cells; 2], 4)
    };
    let amplified = Grid {
        layers: 4,
        adjust: |graphics| graphics.geometry = Some(glsl::geometry(TO_EVERY_LAYER)),
        ..sized([32; 2], 1)
    };
    let outlined = Grid {
        adjust: |graphics| graphics.state.raster.polygon_mode = vk::PolygonMode::LINE,
        ..sized([32; 2], 1)
    };
    let patches = Grid {
        topology: Topology::PATCH_LIST,
        adjust: |graphics| {
            graphics.tessellation = Some((glsl::tessellation(CONTROL, EVALUATION), 3));
        },
        ..sized([16; 2], 1)
    };
    // Its hub is the grid's first corner, and its rim the far side.
    let fan = Grid {
        topology: Topology::TRIANGLE_FAN,
        joining: |upper, lower| [&upper[..1], lower].concat(),
        ..sized([400, 1], 1)
    };
    vec![
        fan.case("triangle fan"),
        sized([24; 2], 4).case("medium triangles"),
        sized([2; 2], 8).case("large triangles"),
        sized([1, 400], 1).case("slivers"),
        layered(48)
            .case("layered small triangles")
            .needing(Feature::OutputLayer),
        layered(2)
            .case("layered large triangles")
            .needing(Feature::OutputLayer),
        amplified
            .case("layered by geometry shader")
            .needing(Feature::Geometry),
        outlined
            .case("polygons as lines")
            .needing(Feature::FillModeNonSolid),
        patches.case("patch list").needing(Feature::Tessellation),
    ]
}

pub fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for (name, topology, joining) in JOININGS {
        cases.push(Grid::new(topology, joining).case(name));
    }
    for (name, topology, joining) in ADJACENT_JOININGS {
        let case = Grid::new(topology, joining).case(&format!("{name}, adjacency"));
        cases.push(case.needing(Feature::Geometry));
    }
    cases.extend(width_cases());
    cases.extend(triangle_cases());
    cases
}
