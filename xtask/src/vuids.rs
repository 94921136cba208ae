//! Lists the VUIDs that validation can name, from a copy of the specification's source.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, anyhow, ensure};
use vk_parse::RegistryChild;

use crate::workspace::{Workspace, run};

const LIST: &str = "cmdbuf/tests/vuids.txt";
const LINE_WIDTH: usize = 120;

/// The commands and structures whose VUIDs are all listed, by the start of their names.
const OWNERS: [&str; 9] = [
    "vkCmdDraw",
    "vkCmdSet",
    "VkDepthBias",
    "VkGraphicsPipelineCreateInfo",
    "VkPipelineMultisample",
    "VkPipelineRasterization",
    "VkPipelineSampleLocations",
    "VkPipelineViewportDepthClip",
    "VkSampleLocation",
];

/// The VUIDs that are listed for every command.
const ENDINGS: [&str; 2] = ["commandBuffer-parameter", "commandBuffer-recording"];

/// Reads the specification's AsciiDoc as it is built for Vulkan with every version and extension.
struct Reader {
    chapters: PathBuf,
    generated: PathBuf,
    /// The command or structure that shared rules are being included for.
    page: String,
    /// For the end of each VUID, the commands and structures that have it.
    owners: BTreeMap<String, BTreeSet<String>>,
}

/// In a condition `,` is or and `+` is and. Only the attributes of Vulkan SC are not defined.
fn is_defined(condition: &str) -> bool {
    condition.split(',').any(|all| {
        all.split('+')
            .all(|attribute| !attribute.starts_with("VKSC"))
    })
}

impl Reader {
    fn read(&mut self, path: &Path) -> Result<()> {
        let text = std::fs::read_to_string(path)
            .with_context(|| format!("cannot read {}", path.display()))?;
        let mut conditions = Vec::new();
        for line in text.lines() {
            let directive = line
                .strip_suffix("[]")
                .and_then(|line| line.split_once("::"));
            match directive {
                Some(("ifdef", condition)) => conditions.push(is_defined(condition)),
                Some(("ifndef", condition)) => conditions.push(!is_defined(condition)),
                Some(("endif", _)) => drop(conditions.pop()),
                _ if line.starts_with("ifeval::") => conditions.push(true),
                _ if conditions.contains(&false) || line.starts_with("//") => {}
                Some(("include", name)) => self.include(name)?,
                _ => self.scan(line),
            }
        }
        Ok(())
    }

    fn include(&mut self, name: &str) -> Result<()> {
        if let Some(chapter) = name.strip_prefix("{chapters}/") {
            return self.read(&self.chapters.join(chapter));
        }
        // The extensions of Vulkan SC have no generated rules.
        let implicit = name
            .strip_prefix("{generated}/validity/")
            .map(|name| self.generated.join(name));
        implicit
            .filter(|path| path.exists())
            .map_or(Ok(()), |path| self.read(&path))
    }

    fn scan(&mut self, line: &str) {
        if let Some(page) = line.strip_prefix(":refpage:") {
            self.page = page.trim().to_owned();
        }
        let anchor = line
            .split_once("[[VUID-")
            .and_then(|(_, rest)| rest.split_once("]]"));
        let Some((owner, ending)) = anchor.and_then(|(vuid, _)| vuid.split_once('-')) else {
            return;
        };
        let owner = owner.replace("{refpage}", &self.page);
        let is_about_recording =
            ending.starts_with("commandBuffer-") && !ending.ends_with(char::is_numeric);
        let is_listed = OWNERS.iter().any(|start| owner.starts_with(start)) && !is_about_recording;
        if is_listed || ENDINGS.contains(&ending) {
            self.owners
                .entry(ending.to_owned())
                .or_default()
                .insert(owner);
        }
    }
}

/// The implicit rules are not in the source: a script of the specification writes them from its registry.
fn generate_implicit_rules(source: &Path, folder: &Path) -> Result<()> {
    let (registry, _) = vk_parse::parse_file(&source.join("xml/vk.xml"))
        .map_err(|error| anyhow!("cannot parse vk.xml: {error:?}"))?;
    let mut extensions = Vec::new();
    for child in registry.0 {
        let RegistryChild::Extensions(list) = child else {
            continue;
        };
        let is_for_vulkan = |apis: &str| apis.split(',').any(|api| api == "vulkan");
        let supported = list
            .children
            .into_iter()
            .filter(|item| item.supported.as_deref().is_some_and(is_for_vulkan));
        extensions.extend(supported.map(|extension| extension.name));
    }
    if folder.exists() {
        std::fs::remove_dir_all(folder)?;
    }
    std::fs::create_dir_all(folder)?;
    let mut script = Command::new("python3");
    script
        .current_dir(source)
        .args(["-B", "scripts/genvk.py", "-registry", "xml/vk.xml"]);
    run(script
        .args(["-extension", &extensions.join(" "), "-o"])
        .args([folder, Path::new("validinc")]))
}

fn version(source: &Path) -> Result<String> {
    let log = std::fs::read_to_string(source.join("ChangeLog.adoc"))
        .context("cannot read ChangeLog.adoc")?;
    let latest = log.lines().find(|line| line.starts_with("Change log for"));
    let version =
        latest.and_then(|line| line.split(' ').skip_while(|word| *word != "Vulkan").nth(1));
    Ok(version
        .context("ChangeLog.adoc names no version")?
        .to_owned())
}

fn wrapped<'a>(indent: &str, words: impl IntoIterator<Item = &'a String>) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in words {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < LINE_WIDTH => *line += &format!(" {word}"),
            _ => lines.push(format!("{indent}{word}")),
        }
    }
    lines.join("\n")
}

pub fn write(workspace: &Workspace, source: &Path) -> Result<()> {
    let version = version(source)?;
    let generated = workspace.target.join("vuids");
    generate_implicit_rules(source, &generated)?;
    let mut reader = Reader {
        chapters: source.join("chapters"),
        generated,
        page: String::new(),
        owners: BTreeMap::new(),
    };
    reader.read(&source.join("vkspec.adoc"))?;
    ensure!(
        !reader.owners.is_empty(),
        "{} holds no VUID",
        source.display()
    );

    let mut groups: BTreeMap<&BTreeSet<String>, Vec<&String>> = BTreeMap::new();
    for (ending, owners) in &reader.owners {
        groups.entry(owners).or_default().push(ending);
    }
    let mut text = format!(
        "# Vulkan {version}\n\
         # Generated by `cargo xtask vuids` from the Vulkan specification (github.com/KhronosGroup/Vulkan-Docs), which is\n\
         # copyright The Khronos Group Inc. under CC-BY-4.0. It holds only identifiers. Do not edit.\n\
         # In each paragraph, every command or structure has every indented ending: VUID-<name>-<ending>.\n"
    );
    for (owners, endings) in groups {
        text += &format!("\n{}\n{}\n", wrapped("", owners), wrapped("  ", endings));
    }
    std::fs::write(workspace.root.join(LIST), text).with_context(|| format!("cannot write {LIST}"))
}
