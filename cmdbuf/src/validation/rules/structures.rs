//! Faults in the structures that a call is given. The driver's edge finds them, since only it sees the structures.

macro_rules! structure_rules {
    ($($fault:ident: $vuid:literal, $explanation:expr;)*) => {
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum Structure {
            $($fault,)*
        }

        impl Structure {
            pub(crate) const ALL: &[Structure] = &[$(Structure::$fault,)*];

            pub(crate) fn vuid(self) -> &'static str {
                match self {
                    $(Structure::$fault => $vuid,)*
                }
            }

            pub(crate) fn explanation(self) -> &'static str {
                match self {
                    $(Structure::$fault => $explanation,)*
                }
            }
        }
    };
}

const WRONG_TYPE: &str =
    "A structure must say what it is. Set sType to the value for this structure.";
const NO_FLAGS: &str = "No flag is defined for this structure. Set flags to 0.";
const REPEATED: &str =
    "A chain may hold each kind of structure once. Remove the repeat; the first is used.";
const MISPLACED: &str =
    "Only structures that extend this one belong in its chain. Move the other; it is ignored.";

structure_rules! {
    RasterizationMissing: "VUID-VkGraphicsPipelineCreateInfo-pRasterizationState-06601",
        "It may be null only with VK_EXT_extended_dynamic_state3, when all its members are dynamic. Pass the \
         structure.";
    RasterizationType: "VUID-VkPipelineRasterizationStateCreateInfo-sType-sType", WRONG_TYPE;
    RasterizationFlags: "VUID-VkPipelineRasterizationStateCreateInfo-flags-zerobitmask", NO_FLAGS;
    RasterizationRepeat: "VUID-VkPipelineRasterizationStateCreateInfo-sType-unique", REPEATED;
    RasterizationChain: "VUID-VkPipelineRasterizationStateCreateInfo-pNext-pNext", MISPLACED;
    ConservativeFlags: "VUID-VkPipelineRasterizationConservativeStateCreateInfoEXT-flags-zerobitmask", NO_FLAGS;
    ConservativeMissing: "VUID-VkGraphicsPipelineCreateInfo-pDynamicState-09639",
        "With a dynamic conservative mode, the extra size must come from somewhere. Chain the structure, or make the \
         size dynamic too.";
    DepthClipFlags: "VUID-VkPipelineRasterizationDepthClipStateCreateInfoEXT-flags-zerobitmask", NO_FLAGS;
    StreamFlags: "VUID-VkPipelineRasterizationStateStreamCreateInfoEXT-flags-zerobitmask", NO_FLAGS;
    StreamFeature: "VUID-VkPipelineRasterizationStateStreamCreateInfoEXT-geometryStreams-02324",
        "Choosing the rasterized stream needs geometryStreams. Enable that when you create the device.";
    MultisampleMissing: "VUID-VkGraphicsPipelineCreateInfo-pMultisampleState-09026",
        "It may be null only with VK_EXT_extended_dynamic_state3, when the sample count, the mask and the uses of \
         alpha are dynamic. Pass the structure.";
    MultisampleType: "VUID-VkPipelineMultisampleStateCreateInfo-sType-sType", WRONG_TYPE;
    MultisampleFlags: "VUID-VkPipelineMultisampleStateCreateInfo-flags-zerobitmask", NO_FLAGS;
    MultisampleRepeat: "VUID-VkPipelineMultisampleStateCreateInfo-sType-unique", REPEATED;
    MultisampleChain: "VUID-VkPipelineMultisampleStateCreateInfo-pNext-pNext", MISPLACED;
    ShadingFeature: "VUID-VkPipelineMultisampleStateCreateInfo-sampleShadingEnable-00784",
        "Shading each sample needs sampleRateShading. Enable that when you create the device.";
    ShadingShare: "VUID-VkPipelineMultisampleStateCreateInfo-minSampleShading-00786",
        "The share of samples to shade must lie between 0 and 1. Keep it there; this one is clamped.";
    LinesWithSamples: "VUID-VkGraphicsPipelineCreateInfo-lineRasterizationMode-02766",
        "Bresenham and smooth lines go with neither alpha to coverage, alpha to one nor sample shading. Turn those \
         off, or choose another line mode.";
    LocationsType: "VUID-VkSampleLocationsInfoEXT-sType-sType", WRONG_TYPE;
    BiasType: "VUID-VkDepthBiasInfoEXT-sType-sType", WRONG_TYPE;
    BiasRepeat: "VUID-VkDepthBiasInfoEXT-sType-unique", REPEATED;
    BiasChain: "VUID-VkDepthBiasInfoEXT-pNext-pNext", MISPLACED;
}
