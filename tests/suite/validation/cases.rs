//! For each VUID, a call that breaks it and the nearest call that does not.

use ash::vk::{self, DepthBiasRepresentationEXT as Representation, DynamicState as Dynamic, PolygonMode};
use ash::vk::{ConservativeRasterizationModeEXT as Conservative, LineRasterizationModeEXT as LineMode};
use scoria_tests::{Bias, Feature, Raster, StateSource};

use super::attempt::{Action, Attempt, Edit};

pub struct Case {
    pub vuid: String,
    pub valid: Attempt,
    pub invalid: Attempt,
}

/// Each rasterization command: its name, its state and the features that make it valid. The feature of
/// `VK_EXT_extended_dynamic_state3` comes first.
pub const COMMANDS: [(&str, Dynamic, &[Feature]); 17] = [
    ("vkCmdSetCullMode", Dynamic::CULL_MODE, &[]),
    ("vkCmdSetFrontFace", Dynamic::FRONT_FACE, &[]),
    ("vkCmdSetLineWidth", Dynamic::LINE_WIDTH, &[]),
    ("vkCmdSetRasterizerDiscardEnable", Dynamic::RASTERIZER_DISCARD_ENABLE, &[]),
    ("vkCmdSetDepthBiasEnable", Dynamic::DEPTH_BIAS_ENABLE, &[]),
    ("vkCmdSetDepthBias", Dynamic::DEPTH_BIAS, &[]),
    ("vkCmdSetDepthBias2EXT", Dynamic::DEPTH_BIAS, &[Feature::DepthBiasControl]),
    ("vkCmdSetLineStipple", Dynamic::LINE_STIPPLE_EXT, &[Feature::LineRasterization]),
    ("vkCmdSetPolygonModeEXT", Dynamic::POLYGON_MODE_EXT, &[Feature::DynamicPolygonMode]),
    ("vkCmdSetDepthClampEnableEXT", Dynamic::DEPTH_CLAMP_ENABLE_EXT, &[Feature::DynamicDepthClamp]),
    (
        "vkCmdSetDepthClipEnableEXT",
        Dynamic::DEPTH_CLIP_ENABLE_EXT,
        &[Feature::DynamicDepthClip, Feature::DepthClipEnable],
    ),
    ("vkCmdSetRasterizationSamplesEXT", Dynamic::RASTERIZATION_SAMPLES_EXT, &[Feature::DynamicSamples]),
    ("vkCmdSetProvokingVertexModeEXT", Dynamic::PROVOKING_VERTEX_MODE_EXT, PROVOKING),
    ("vkCmdSetLineRasterizationModeEXT", Dynamic::LINE_RASTERIZATION_MODE_EXT, LINES),
    ("vkCmdSetLineStippleEnableEXT", Dynamic::LINE_STIPPLE_ENABLE_EXT, LINES),
    ("vkCmdSetConservativeRasterizationModeEXT", Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT, CONSERVATIVE),
    ("vkCmdSetExtraPrimitiveOverestimationSizeEXT", Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT, CONSERVATIVE),
];

const PROVOKING: &[Feature] = &[Feature::DynamicProvokingVertex, Feature::ProvokingVertex];
const LINES: &[Feature] = &[Feature::DynamicLines, Feature::LineRasterization];
const CONSERVATIVE: &[Feature] = &[Feature::DynamicConservative, Feature::Conservative];

/// No enumeration has this value.
const UNKNOWN: i32 = 77;

const UNCHANGED: Edit = |_| {};
const WIREFRAME: Edit = |raster| raster.polygon_mode = PolygonMode::LINE;
const RECTANGLE: Edit = |raster| raster.polygon_mode = PolygonMode::FILL_RECTANGLE_NV;
const WIDE: Edit = |raster| raster.line_width = 2.0;
const CLAMPED_DEPTH: Edit = |raster| raster.depth_clamp = true;
const CLAMPED_BIAS: Edit = |raster| raster.bias = Some(Bias { clamp: 0.5, ..Bias::default() });
const LAST_VERTEX: Edit = |raster| raster.provoking_vertex = vk::ProvokingVertexModeEXT::LAST_VERTEX;
const RECTANGULAR: Edit = |raster| raster.line_mode = LineMode::RECTANGULAR;
const BRESENHAM: Edit = |raster| raster.line_mode = LineMode::BRESENHAM;
const SMOOTH: Edit = |raster| raster.line_mode = LineMode::RECTANGULAR_SMOOTH;
const UNKNOWN_POLYGON_MODE: Edit = |raster| raster.polygon_mode = PolygonMode::from_raw(UNKNOWN);
const UNKNOWN_CULL_MODE: Edit = |raster| raster.cull_mode = vk::CullModeFlags::from_raw(4);
const UNKNOWN_FRONT_FACE: Edit = |raster| raster.front_face = vk::FrontFace::from_raw(UNKNOWN);
const UNKNOWN_LINE_MODE: Edit = |raster| raster.line_mode = LineMode::from_raw(UNKNOWN);
const UNKNOWN_PROVOKING: Edit = |raster| raster.provoking_vertex = vk::ProvokingVertexModeEXT::from_raw(UNKNOWN);
const UNKNOWN_CONSERVATIVE: Edit = |raster| raster.conservative = Conservative::from_raw(UNKNOWN);

fn stipple(raster: &mut Raster, line_mode: LineMode, factor: u32) {
    (raster.line_mode, raster.stipple) = (line_mode, Some((factor, 0xf0f0)));
}

fn represent(raster: &mut Raster, representation: Representation, exact: bool) {
    raster.bias = Some(Bias { representation, exact, ..Bias::default() });
}

fn overestimate(raster: &mut Raster, extra: f32) {
    (raster.conservative, raster.extra_overestimation) = (Conservative::OVERESTIMATE, extra);
}

#[derive(Default)]
struct Table {
    cases: Vec<Case>,
    /// The command or structure that the next rules belong to, and the features that they start from.
    owner: &'static str,
    features: Vec<Feature>,
    /// The state that the owner sets, if it is a command.
    state: Option<Dynamic>,
}

impl Table {
    fn command(&mut self, name: &'static str) -> &mut Self {
        let (_, state, features) = COMMANDS.iter().find(|(command, ..)| *command == name).unwrap();
        (self.owner, self.features, self.state) = (name, features.to_vec(), Some(*state));
        self
    }

    fn structure(&mut self, name: &'static str, features: &[Feature]) -> &mut Self {
        (self.owner, self.features, self.state) = (name, features.to_vec(), None);
        self
    }

    /// Keeps the call, for the rules of a structure that it takes.
    fn argument(&mut self, name: &'static str) -> &mut Self {
        self.owner = name;
        self
    }

    fn action(&self, edit: Edit) -> Action {
        self.state.map_or(Action::Pipeline(edit), |state| Action::Set(state, edit))
    }

    fn add(&mut self, rule: &str, valid: Attempt, invalid: Attempt) -> &mut Self {
        self.cases.push(Case { vuid: format!("VUID-{}-{rule}", self.owner), valid, invalid });
        self
    }

    /// The same call is valid with `feature` and invalid without.
    fn needs(&mut self, rule: &str, feature: Feature, edit: Edit) -> &mut Self {
        let mut features = self.features.clone();
        features.retain(|&other| other != feature);
        let invalid = Attempt { features, action: self.action(edit) };
        self.add(rule, Attempt { features: [&invalid.features[..], &[feature]].concat(), ..invalid }, invalid)
    }

    fn actions(&mut self, rule: &str, valid: Action, invalid: Action) -> &mut Self {
        let [valid, invalid] = [valid, invalid].map(|action| Attempt { features: self.features.clone(), action });
        self.add(rule, valid, invalid)
    }

    fn values(&mut self, rule: &str, valid: Edit, invalid: Edit) -> &mut Self {
        self.actions(rule, self.action(valid), self.action(invalid))
    }
}

pub fn cases() -> Vec<Case> {
    let mut table = Table::default();
    every_command(&mut table);
    command_arguments(&mut table);
    pipelines(&mut table);
    draws(&mut table);
    table.cases
}

fn every_command(table: &mut Table) {
    for (name, state, features) in COMMANDS {
        let set = Action::Set(state, UNCHANGED);
        table.command(name).actions("commandBuffer-recording", set, Action::SetOutsideRecording(state));
        if let Some(&feature) = features.first().filter(|first| first.extension() == Feature::DynamicState3.extension())
        {
            table.features.push(Feature::DynamicState3);
            table.needs("None-09423", feature, UNCHANGED);
        }
    }
}

fn command_arguments(table: &mut Table) {
    table.command("vkCmdSetCullMode").values("cullMode-parameter", UNCHANGED, UNKNOWN_CULL_MODE);
    table.command("vkCmdSetFrontFace").values("frontFace-parameter", UNCHANGED, UNKNOWN_FRONT_FACE);
    table.command("vkCmdSetLineWidth").needs("lineWidth-00788", Feature::WideLines, WIDE);
    table.command("vkCmdSetDepthBias").needs("depthBiasClamp-00790", Feature::DepthBiasClamp, CLAMPED_BIAS);
    table.command("vkCmdSetDepthClampEnableEXT").needs("depthClamp-07449", Feature::DepthClamp, CLAMPED_DEPTH);
    table.command("vkCmdSetDepthClipEnableEXT").needs("depthClipEnable-07451", Feature::DepthClipEnable, UNCHANGED);
    table
        .command("vkCmdSetPolygonModeEXT")
        .needs("fillModeNonSolid-07424", Feature::FillModeNonSolid, WIREFRAME)
        .needs("polygonMode-07425", Feature::FillRectangle, RECTANGLE)
        .values("polygonMode-parameter", UNCHANGED, UNKNOWN_POLYGON_MODE);
    table
        .command("vkCmdSetProvokingVertexModeEXT")
        .needs("provokingVertexMode-07447", Feature::ProvokingVertexLast, LAST_VERTEX)
        .values("provokingVertexMode-parameter", UNCHANGED, UNKNOWN_PROVOKING);
    table
        .command("vkCmdSetLineRasterizationModeEXT")
        .needs("lineRasterizationMode-07418", Feature::LineModes, RECTANGULAR)
        .needs("lineRasterizationMode-07419", Feature::LineModes, BRESENHAM)
        .needs("lineRasterizationMode-07420", Feature::LineModes, SMOOTH)
        .values("lineRasterizationMode-parameter", UNCHANGED, UNKNOWN_LINE_MODE);
    let (longest, too_long): (Edit, Edit) =
        (|raster| raster.stipple = Some((256, 1)), |raster| raster.stipple = Some((257, 1)));
    table.command("vkCmdSetLineStipple").values("lineStippleFactor-02776", longest, too_long);
    let (four, three) = (Action::SetSamples(4), Action::SetSamples(3));
    table.command("vkCmdSetRasterizationSamplesEXT").actions("rasterizationSamples-parameter", four, three);
    table.command("vkCmdSetConservativeRasterizationModeEXT").values(
        "conservativeRasterizationMode-parameter",
        UNCHANGED,
        UNKNOWN_CONSERVATIVE,
    );
    table.command("vkCmdSetExtraPrimitiveOverestimationSizeEXT").values(
        "extraPrimitiveOverestimationSize-07428",
        |raster| overestimate(raster, 4.0),
        |raster| overestimate(raster, -0.5),
    );
    table.command("vkCmdSetDepthBias2EXT").argument("VkDepthBiasInfoEXT").needs(
        "depthBiasClamp-08950",
        Feature::DepthBiasClamp,
        CLAMPED_BIAS,
    );
    bias_representations(table);
}

fn bias_representations(table: &mut Table) {
    let feature = Feature::DepthBiasRepresentations;
    table
        .argument("VkDepthBiasRepresentationInfoEXT")
        .needs("leastRepresentableValueForceUnormRepresentation-08947", feature, |raster| {
            represent(raster, Representation::LEAST_REPRESENTABLE_VALUE_FORCE_UNORM, false);
        })
        .needs("floatRepresentation-08948", feature, |raster| represent(raster, Representation::FLOAT, false))
        .needs("depthBiasExact-08949", feature, |raster| represent(raster, Representation::default(), true))
        .values("depthBiasRepresentation-parameter", UNCHANGED, |raster| {
            represent(raster, Representation::from_raw(UNKNOWN), false);
        });
}

/// Puts `next` at the head of the chain. It is leaked, since the call comes after this returns.
fn extend<T: vk::ExtendsPipelineRasterizationStateCreateInfo + 'static>(
    info: &mut vk::PipelineRasterizationStateCreateInfo,
    next: T,
) {
    *info = info.push_next(Box::leak(Box::new(next)));
}

fn pipelines(table: &mut Table) {
    let plain = Action::Pipeline(UNCHANGED);
    table
        .structure("VkPipelineRasterizationStateCreateInfo", &[Feature::FillModeNonSolid])
        .needs("depthClampEnable-00782", Feature::DepthClamp, CLAMPED_DEPTH)
        .needs("polygonMode-01507", Feature::FillModeNonSolid, WIREFRAME)
        .needs("polygonMode-01414", Feature::FillRectangle, RECTANGLE)
        .values("polygonMode-parameter", UNCHANGED, UNKNOWN_POLYGON_MODE)
        .values("cullMode-parameter", UNCHANGED, UNKNOWN_CULL_MODE)
        .values("frontFace-parameter", UNCHANGED, UNKNOWN_FRONT_FACE)
        .actions(
            "flags-zerobitmask",
            plain,
            Action::RawPipeline(|info| info.flags = vk::PipelineRasterizationStateCreateFlags::from_raw(1)),
        )
        .actions(
            "pNext-pNext",
            plain,
            Action::RawPipeline(|info| {
                info.p_next = std::ptr::from_mut(Box::leak(Box::new(vk::FenceCreateInfo::default()))).cast();
            }),
        )
        .actions("sType-sType", plain, Action::RawPipeline(|info| info.s_type = vk::StructureType::SUBMIT_INFO));
    table.structure("VkGraphicsPipelineCreateInfo", &[]).needs("pDynamicStates-00749", Feature::WideLines, WIDE).needs(
        "pDynamicStates-00754",
        Feature::DepthBiasClamp,
        CLAMPED_BIAS,
    );
    table
        .structure("VkPipelineRasterizationProvokingVertexStateCreateInfoEXT", &[Feature::ProvokingVertex])
        .needs("provokingVertexMode-04883", Feature::ProvokingVertexLast, LAST_VERTEX)
        .values("provokingVertexMode-parameter", UNCHANGED, UNKNOWN_PROVOKING);
    table
        .structure("VkPipelineRasterizationLineStateCreateInfo", &[Feature::LineRasterization, Feature::LineModes])
        .needs("lineRasterizationMode-02768", Feature::LineModes, RECTANGULAR)
        .needs("lineRasterizationMode-02769", Feature::LineModes, BRESENHAM)
        .needs("lineRasterizationMode-02770", Feature::LineModes, SMOOTH)
        .needs("stippledLineEnable-02771", Feature::LineStipple, |raster| stipple(raster, LineMode::RECTANGULAR, 1))
        .needs("stippledLineEnable-02772", Feature::LineStipple, |raster| stipple(raster, LineMode::BRESENHAM, 1))
        .needs("stippledLineEnable-02773", Feature::LineStipple, |raster| {
            stipple(raster, LineMode::RECTANGULAR_SMOOTH, 1)
        })
        .needs("stippledLineEnable-02774", Feature::LineStipple, |raster| stipple(raster, LineMode::DEFAULT, 1))
        .values("lineRasterizationMode-parameter", BRESENHAM, UNKNOWN_LINE_MODE);
    table.structure("VkGraphicsPipelineCreateInfo", &[Feature::LineModes, Feature::LineStipple]).values(
        "stippledLineEnable-02767",
        |raster| stipple(raster, LineMode::BRESENHAM, 1),
        |raster| stipple(raster, LineMode::BRESENHAM, 0),
    );
    table.structure("VkPipelineRasterizationStateCreateInfo", &[Feature::DepthBiasControl]);
    bias_representations(table);

    let with_depth_clip = Action::Pipeline(|raster| raster.depth_clip = Some(true));
    let depth_clip_flags = Action::RawPipeline(|info| {
        let flags = vk::PipelineRasterizationDepthClipStateCreateFlagsEXT::from_raw(1);
        extend(info, vk::PipelineRasterizationDepthClipStateCreateInfoEXT::default().flags(flags));
    });
    let depth_clip_twice = Action::RawPipeline(|info| {
        (0..2).for_each(|_| extend(info, vk::PipelineRasterizationDepthClipStateCreateInfoEXT::default()));
    });
    table
        .structure("VkPipelineRasterizationDepthClipStateCreateInfoEXT", &[Feature::DepthClipEnable])
        .actions("flags-zerobitmask", with_depth_clip, depth_clip_flags)
        .argument("VkPipelineRasterizationStateCreateInfo")
        .actions("sType-unique", with_depth_clip, depth_clip_twice);

    let conservative_flags = Action::RawPipeline(|info| {
        let flags = vk::PipelineRasterizationConservativeStateCreateFlagsEXT::from_raw(1);
        info.p_next = std::ptr::null();
        extend(info, vk::PipelineRasterizationConservativeStateCreateInfoEXT::default().flags(flags));
    });
    table
        .structure("VkPipelineRasterizationConservativeStateCreateInfoEXT", &[Feature::Conservative])
        .values(
            "extraPrimitiveOverestimationSize-01769",
            |raster| overestimate(raster, 4.0),
            |raster| overestimate(raster, 1e6),
        )
        .values("conservativeRasterizationMode-parameter", UNCHANGED, UNKNOWN_CONSERVATIVE)
        .actions("flags-zerobitmask", plain, conservative_flags);
}

fn draws(table: &mut Table) {
    let stippled: Edit = |raster| {
        WIREFRAME(raster);
        stipple(raster, LineMode::BRESENHAM, 1);
    };
    let lines = &[Feature::FillModeNonSolid, Feature::DynamicLines, Feature::LineModes, Feature::LineStipple][..];
    let rules: [(&str, Dynamic, &[Feature], Edit); 16] = [
        ("None-04876", Dynamic::RASTERIZER_DISCARD_ENABLE, &[], UNCHANGED),
        ("None-04877", Dynamic::DEPTH_BIAS_ENABLE, &[], UNCHANGED),
        ("None-07620", Dynamic::DEPTH_CLAMP_ENABLE_EXT, &[Feature::DynamicDepthClamp, Feature::DepthClamp], UNCHANGED),
        ("None-07621", Dynamic::POLYGON_MODE_EXT, &[Feature::DynamicPolygonMode], UNCHANGED),
        ("None-07622", Dynamic::RASTERIZATION_SAMPLES_EXT, &[Feature::DynamicSamples], UNCHANGED),
        ("None-07631", Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT, CONSERVATIVE, UNCHANGED),
        ("None-07632", Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT, CONSERVATIVE, |raster| {
            overestimate(raster, 0.0)
        }),
        (
            "None-07633",
            Dynamic::DEPTH_CLIP_ENABLE_EXT,
            &[Feature::DynamicDepthClip, Feature::DepthClipEnable],
            UNCHANGED,
        ),
        ("None-07636", Dynamic::PROVOKING_VERTEX_MODE_EXT, PROVOKING, UNCHANGED),
        ("None-07637", Dynamic::LINE_RASTERIZATION_MODE_EXT, lines, WIREFRAME),
        ("None-07638", Dynamic::LINE_STIPPLE_ENABLE_EXT, lines, WIREFRAME),
        ("None-07833", Dynamic::LINE_WIDTH, &[Feature::FillModeNonSolid], WIREFRAME),
        ("None-07834", Dynamic::DEPTH_BIAS, &[], |raster| raster.bias = Some(Bias::default())),
        ("None-07840", Dynamic::CULL_MODE, &[], UNCHANGED),
        ("None-07841", Dynamic::FRONT_FACE, &[], UNCHANGED),
        ("None-07849", Dynamic::LINE_STIPPLE_EXT, lines, stippled),
    ];
    for (rule, state, features, edit) in rules {
        let draw = |omitted| Action::Draw { source: StateSource::Dynamic, edit, omitted, indexed: false };
        table.structure("vkCmdDraw", features).actions(rule, draw(None), draw(Some(state)));
    }
    // The rule takes the name of the draw command, and holds for shader objects too.
    let draw = |source, indexed, omitted| Action::Draw { source, edit: UNCHANGED, omitted, indexed };
    let omissions = [None, Some(Dynamic::POLYGON_MODE_EXT)];
    let [valid, invalid] = omissions.map(|omitted| draw(StateSource::Dynamic, true, omitted));
    table.structure("vkCmdDrawIndexed", &[Feature::DynamicPolygonMode]).actions("None-07621", valid, invalid);
    let [valid, invalid] = omissions.map(|omitted| draw(StateSource::ShaderObjects, false, omitted));
    table.structure("vkCmdDraw", &[Feature::DynamicPolygonMode, Feature::ShaderObject]).actions(
        "None-07621",
        valid,
        invalid,
    );
}
