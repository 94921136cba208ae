//! Triangles that cover the target about four times: into every class of format, with every blend and test.

use ash::vk::{self, BlendFactor as Factor, BlendOp, Format, FormatFeatureFlags};

use super::{Case, SIZE, is_integer, label, showing};
use crate::scenes::Workload;
use crate::scenes::frames::{additive, translucent};
use crate::{Feature, Gpu, Graphics, Pass, PipelineParts, RGBA8, RGBA32F, State, blend, glsl};

const HALVES: Format = Format::R16G16B16A16_SFLOAT;
const DEPTH_STENCIL: Format = Format::D24_UNORM_S8_UINT;

const FORMATS: [Format; 16] = [
    Format::R8_UNORM,
    Format::R8G8_UNORM,
    RGBA8,
    Format::B8G8R8A8_UNORM,
    Format::R8G8B8A8_SRGB,
    Format::R5G6B5_UNORM_PACK16,
    Format::A2B10G10R10_UNORM_PACK32,
    Format::B10G11R11_UFLOAT_PACK32,
    Format::R16G16B16A16_UNORM,
    Format::R16_SFLOAT,
    Format::R16G16_SFLOAT,
    HALVES,
    Format::R32_SFLOAT,
    RGBA32F,
    Format::R8G8B8A8_UINT,
    Format::R32_UINT,
];

const TRIANGLES: u32 = 100;

const VERTEX: &str = "
    layout(location = 0) out vec4 color;
    void main() {
        vec4 random = fract((gl_InstanceIndex + 1) * vec4(0.7549, 0.5698, 0.618, 0.4142));
        float angle = 2.094 * gl_VertexIndex + 6.0 * random.w;
        vec2 corner = vec2(cos(angle), sin(angle));
        color = vec4(0.2 + 0.4 * random.zw + 0.15 * corner, 0.7 * random.x, 0.4 + 0.3 * corner.x);
        gl_Position = vec4(random.xy * 1.8 - 0.9 + 0.37 * corner, 0.1 + 0.8 * random.z, 1.0);
    }";

const ONE_OUTPUT: &str = "
    layout(location = 0) out vec4 result;
    void main() { result = color; }";

const INTEGER_OUTPUT: &str = "
    layout(location = 0) out uvec4 result;
    void main() { result = uvec4(color * 255.0); }";

const SEVERAL_OUTPUTS: &str = "
    layout(location = 0) out vec4 results[ATTACHMENTS];
    void main() {
        for (int index = 0; index < ATTACHMENTS; index++) {
            results[index] = color * (1.0 - 0.1 * index);
        }
    }";

const DUAL_SOURCE: &str = "
    layout(location = 0, index = 0) out vec4 result;
    layout(location = 0, index = 1) out vec4 coverage;
    void main() {
        coverage = color.abgr;
        result = color * coverage;
    }";

const WRITTEN_DEPTH: &str = "
    layout(location = 0) out vec4 result;
    void main() {
        result = color;
        gl_FragDepth = color.a;
    }";

const DISCARDING: &str = "
    layout(location = 0) out vec4 result;
    void main() {
        if (fract(color.a * 8.0) < 0.3) {
            discard;
        }
        result = color;
    }";

/// Drivers may differ in the samples that a partial alpha covers, so it is mostly zero or one.
const CUT_OUT: &str = "
    layout(location = 0) out vec4 result;
    void main() { result = vec4(color.rgb, clamp((color.a - 0.3) * 400.0, 0.0, 1.0)); }";

#[derive(Clone)]
struct Drawing {
    colors: Vec<Format>,
    depth: Option<Format>,
    samples: u32,
    /// It is given `color`, and the number of `ATTACHMENTS`.
    shader: &'static str,
    blend: Option<vk::PipelineColorBlendAttachmentState>,
    adjust: fn(&mut State),
    edit: fn(&mut PipelineParts),
}

impl Drawing {
    fn to(colors: &[Format]) -> Self {
        let shader = match colors {
            &[format] if is_integer(format) => INTEGER_OUTPUT,
            [_] => ONE_OUTPUT,
            _ => SEVERAL_OUTPUTS,
        };
        Self {
            colors: colors.to_vec(),
            depth: None,
            samples: 1,
            shader,
            blend: None,
            adjust: |_| {},
            edit: |_| {},
        }
    }

    fn with_depth(format: Format) -> Self {
        Self {
            depth: Some(format),
            ..Self::to(&[RGBA8])
        }
    }

    fn blending(mut self, blend: vk::PipelineColorBlendAttachmentState) -> Self {
        self.blend = Some(blend);
        self
    }

    fn shading(self, shader: &'static str) -> Self {
        Self { shader, ..self }
    }

    fn multisampled(self) -> Self {
        Self { samples: 4, ..self }
    }

    fn editing(self, edit: fn(&mut PipelineParts)) -> Self {
        Self { edit, ..self }
    }

    fn case(self, name: &str) -> Case {
        let ability = match self.blend {
            Some(_) => FormatFeatureFlags::COLOR_ATTACHMENT_BLEND,
            None => FormatFeatureFlags::COLOR_ATTACHMENT,
        };
        let drawing = self.clone();
        let mut case = Case::new(name.to_owned(), move |gpu| drawing.build(gpu));
        if self.colors == [Format::R5G6B5_UNORM_PACK16] {
            // One step of five bits is already eight, and each blend may round either way.
            case.tolerance *= 3.0;
        }
        for format in self.colors {
            case = case.using(format, ability);
        }
        if let Some(format) = self.depth {
            case = case.using(format, FormatFeatureFlags::DEPTH_STENCIL_ATTACHMENT);
        }
        case
    }

    fn build(&self, gpu: &Gpu) -> Workload {
        let attachment = |format: Format| gpu.multisampled_attachment(format, SIZE, self.samples);
        let colors: Vec<_> = self.colors.iter().copied().map(attachment).collect();
        let grey = if is_integer(self.colors[0]) { 0.0 } else { 0.6 };
        let pass = Pass {
            resolve: (self.samples > 1).then(|| gpu.attachment(self.colors[0], SIZE)),
            clear_color: Some([grey; 4]),
            keep_all: false,
            ..Pass::new(&colors, self.depth.map(attachment))
        };
        let fragment = glsl::fragment(&format!(
            "#define ATTACHMENTS {}
            layout(location = 0) in vec4 color;
            {}",
            colors.len(),
            self.shader
        ));
        let mut graphics = Graphics::new(&pass, glsl::vertex(VERTEX), fragment);
        graphics.state.blend_constants = [0.3, 0.5, 0.7, 0.5];
        if let Some(blend) = self.blend {
            graphics.state.blend.fill(blend);
        }
        (self.adjust)(&mut graphics.state);
        let program = gpu
            .try_program_with(&graphics, self.edit)
            .expect("vkCreateGraphicsPipelines");
        showing(
            pass.resolve.unwrap_or(colors[colors.len() - 1]),
            move |cmd| {
                cmd.render(&pass, || {
                    cmd.bind(&program);
                    cmd.draw_instances(0..3, 0..TRIANGLES);
                });
            },
        )
    }
}

#[rustfmt::skip]
const EQUATIONS: [(&str, Factor, BlendOp, Factor); 10] = [
    ("premultiplied", Factor::ONE, BlendOp::ADD, Factor::ONE_MINUS_SRC_ALPHA),
    ("additive", Factor::SRC_ALPHA, BlendOp::ADD, Factor::ONE),
    ("multiply", Factor::DST_COLOR, BlendOp::ADD, Factor::ZERO),
    ("screen", Factor::ONE, BlendOp::ADD, Factor::ONE_MINUS_SRC_COLOR),
    ("subtract", Factor::ONE, BlendOp::SUBTRACT, Factor::SRC_ALPHA),
    ("reverse subtract", Factor::SRC_COLOR, BlendOp::REVERSE_SUBTRACT, Factor::ONE),
    ("min", Factor::ONE, BlendOp::MIN, Factor::ONE),
    ("max", Factor::ONE, BlendOp::MAX, Factor::ONE),
    ("constant", Factor::CONSTANT_COLOR, BlendOp::ADD, Factor::ONE_MINUS_CONSTANT_COLOR),
    ("alpha saturate", Factor::SRC_ALPHA_SATURATE, BlendOp::ADD, Factor::DST_ALPHA),
];

fn blend_cases() -> Vec<Case> {
    let plain = || Drawing::to(&[RGBA8]);
    let mut cases = Vec::new();
    for (name, source, op, target) in EQUATIONS {
        cases.push(
            plain()
                .blending(blend(source, op, target))
                .case(&format!("blend {name}")),
        );
    }
    let masked =
        translucent().color_write_mask(vk::ColorComponentFlags::R | vk::ColorComponentFlags::B);
    let dual = blend(Factor::ONE, BlendOp::ADD, Factor::ONE_MINUS_SRC1_COLOR);
    // The shader's output is flat, since a logic operation would magnify an error in its last bit.
    let flat =
        "layout(location = 0) out vec4 result; void main() { result = vec4(0.2, 0.4, 0.8, 0.0); }";
    let xor = plain().shading(flat).editing(|parts| {
        parts.blend.logic_op_enable = vk::TRUE;
        parts.blend.logic_op = vk::LogicOp::XOR;
    });
    cases.extend([
        plain().blending(masked).case("blend write mask"),
        plain()
            .shading(DUAL_SOURCE)
            .blending(dual)
            .case("blend dual source")
            .needing(Feature::DualSource),
        xor.case("blend logic op").needing(Feature::LogicOp),
    ]);
    cases
}

/// Lets each pixel be drawn three times.
fn count_in_stencil(state: &mut State) {
    let face = vk::StencilOpState {
        pass_op: vk::StencilOp::INCREMENT_AND_CLAMP,
        compare_op: vk::CompareOp::GREATER,
        compare_mask: 0xff,
        write_mask: 0xff,
        reference: 3,
        ..Default::default()
    };
    state.stencil = Some([face; 2]);
}

fn depth_stencil_cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for format in [Format::D16_UNORM, Format::D32_SFLOAT, DEPTH_STENCIL] {
        cases.push(Drawing::with_depth(format).case(&format!("depth {}", label(format))));
    }
    let floats = || Drawing::with_depth(Format::D32_SFLOAT);
    cases.push(
        floats()
            .shading(WRITTEN_DEPTH)
            .case("depth written by the shader"),
    );
    cases.push(floats().shading(DISCARDING).case("depth with discard"));
    for format in [DEPTH_STENCIL, Format::D32_SFLOAT_S8_UINT] {
        let mut both = Drawing::with_depth(format);
        both.adjust = count_in_stencil;
        cases.push(both.case(&format!("stencil and depth {}", label(format))));
    }
    let mut alone = Drawing::with_depth(DEPTH_STENCIL);
    alone.adjust = |state| {
        count_in_stencil(state);
        state.depth_test = None;
    };
    cases.push(alone.case("stencil alone"));
    cases
}

fn multisample_cases() -> Vec<Case> {
    let plain = || Drawing::to(&[RGBA8]).multisampled();
    let per_sample = plain().editing(|parts| {
        parts.multisample.sample_shading_enable = vk::TRUE;
        parts.multisample.min_sample_shading = 1.0;
    });
    let cut_out = plain().shading(CUT_OUT).editing(|parts| {
        parts.multisample.alpha_to_coverage_enable = vk::TRUE;
    });
    let mut stencil = Drawing::with_depth(DEPTH_STENCIL).multisampled();
    stencil.adjust = count_in_stencil;
    vec![
        plain().case("msaa opaque"),
        plain().blending(translucent()).case("msaa blended"),
        Drawing::to(&[Format::R8G8B8A8_SRGB])
            .multisampled()
            .case("msaa srgb"),
        Drawing::to(&[HALVES])
            .multisampled()
            .blending(additive())
            .case("msaa halves, added"),
        Drawing::with_depth(Format::D32_SFLOAT)
            .multisampled()
            .case("msaa depth"),
        stencil.case("msaa stencil"),
        per_sample
            .case("msaa sample shading")
            .needing(Feature::SampleRateShading),
        cut_out.case("msaa alpha to coverage"),
    ]
}

pub fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for format in FORMATS {
        let name = format!("target {}", label(format));
        cases.push(Drawing::to(&[format]).case(&name));
        if !is_integer(format) {
            cases.push(
                Drawing::to(&[format])
                    .blending(translucent())
                    .case(&format!("{name} blended")),
            );
        }
    }
    let g_buffer = [
        Format::R8G8B8A8_SRGB,
        Format::A2B10G10R10_UNORM_PACK32,
        HALVES,
        Format::R16G16_SFLOAT,
    ];
    cases.extend([
        Drawing::to(&[RGBA8; 2]).case("targets: two"),
        Drawing::to(&[RGBA8; 4]).case("targets: four"),
        Drawing::to(&[RGBA8; 4])
            .blending(translucent())
            .case("targets: four, blended"),
        Drawing::to(&g_buffer).case("targets: four of mixed formats"),
    ]);
    cases.extend(blend_cases());
    cases.extend(depth_stencil_cases());
    cases.extend(multisample_cases());
    cases
}
