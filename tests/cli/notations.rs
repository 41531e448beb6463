//! One workflow, written as four engines would have it, is read back as one instance.

use itertools::Itertools;
use rand_pcg::Pcg64Mcg;
use rand_pcg::rand_core::Rng;
use wspkit::{Format, Reader};

const USERS: [&str; 5] = ["ana", "bo", "cy", "di", "ed"];
const GROUPS: [&str; 3] = ["clerks", "auditors", "heads"];

#[derive(Clone, Copy, Debug)]
enum Notation {
    Camunda7,
    Camunda8,
    Flowable,
    Jbpm,
}

struct Task {
    assignee: Option<&'static str>,
    users: Vec<&'static str>,
    groups: Vec<&'static str>,
    lane: &'static str,
    /// Whether its names are written in the notation's second way.
    is_spelt_otherwise: bool,
    can_be_skipped: bool,
}

struct Workflow {
    tasks: Vec<Task>,
    /// By user.
    groups: Vec<&'static str>,
}

fn below(random: &mut Pcg64Mcg, bound: usize) -> usize {
    random.next_u32() as usize % bound
}

fn some_of(random: &mut Pcg64Mcg, names: &[&'static str]) -> Vec<&'static str> {
    names.iter().copied().filter(|_| below(random, 5) == 0).collect()
}

fn attribute(name: &str, names: &[&str], spell: impl Fn(&[&str]) -> String) -> String {
    if names.is_empty() { String::new() } else { format!(" {name}='{}'", spell(names)) }
}

fn owner(kind: &str, text: &str) -> String {
    let expression = format!(
        "<resourceAssignmentExpression><formalExpression>{text}</formalExpression></resourceAssignmentExpression>"
    );
    if text.is_empty() { String::new() } else { format!("<{kind}>{expression}</{kind}>") }
}

impl Task {
    fn draw(random: &mut Pcg64Mcg) -> Self {
        Self {
            assignee: (below(random, 4) == 0).then(|| USERS[below(random, USERS.len())]),
            users: some_of(random, &USERS),
            groups: some_of(random, &GROUPS),
            lane: GROUPS[below(random, GROUPS.len())],
            is_spelt_otherwise: below(random, 2) == 0,
            can_be_skipped: below(random, 3) == 0,
        }
    }

    fn attributes(
        &self,
        prefix: &str,
        one: impl Fn(&[&str]) -> String,
        list: impl Fn(&[&str]) -> String,
    ) -> String {
        attribute(&format!("{prefix}assignee"), self.assignee.as_slice(), one)
            + &attribute(&format!("{prefix}candidateUsers"), &self.users, &list)
            + &attribute(&format!("{prefix}candidateGroups"), &self.groups, &list)
    }

    /// jBPM has no assignee, so that user is the only actor.
    fn for_jbpm(&self, id: &str) -> String {
        if let Some(assignee) = self.assignee {
            return owner("potentialOwner", assignee);
        }
        let groups = format!(
            "<ioSpecification><dataInput id='{id}-g' name='GroupId'/></ioSpecification><dataInputAssociation><targetRef>{id}-g</targetRef>
             <assignment><from><![CDATA[{}]]></from></assignment></dataInputAssociation>",
            self.groups.join(",")
        );
        groups + &self.users.iter().map(|user| owner("potentialOwner", user)).join("")
    }

    fn written(&self, id: &str, notation: Notation) -> String {
        let plain = |names: &[&str]| names.join(", ");
        let juel = |names: &[&str]| format!("${{\"{}\"}}", names.join(","));
        let zeebe = |attributes| {
            format!("<extensionElements><e:assignmentDefinition{attributes}/></extensionElements>")
        };
        let (attributes, content) = match (notation, self.is_spelt_otherwise) {
            (Notation::Camunda7 | Notation::Flowable, false) => {
                (self.attributes("e:", plain, plain), String::new())
            }
            (Notation::Flowable, true) => (self.attributes("e:", juel, juel), String::new()),
            (Notation::Camunda7, true) => {
                let users = self.users.iter().map(|user| format!("user({user})"));
                let owners = users
                    .chain(self.groups.iter().map(|group| format!("group({group})")))
                    .join(", ");
                (
                    String::new(),
                    owner("humanPerformer", self.assignee.unwrap_or(""))
                        + &owner("potentialOwner", &owners),
                )
            }
            (Notation::Camunda8, false) => {
                (String::new(), zeebe(self.attributes("", plain, plain)))
            }
            (Notation::Camunda8, true) => {
                let string = |names: &[&str]| format!("=\"{}\"", names[0]);
                (String::new(), zeebe(self.attributes("", string, |names| format!("={names:?}"))))
            }
            (Notation::Jbpm, _) => (String::new(), self.for_jbpm(id)),
        };
        format!("<userTask id='{id}'{attributes}>{content}</userTask>\n")
    }
}

impl Workflow {
    fn draw(random: &mut Pcg64Mcg) -> Self {
        let tasks = (0..2 + below(random, 6)).map(|_| Task::draw(random)).collect();
        Self { tasks, groups: USERS.map(|_| GROUPS[below(random, GROUPS.len())]).into() }
    }

    fn may_perform(&self, task: &Task) -> Vec<&'static str> {
        let has_candidates = !task.users.is_empty() || !task.groups.is_empty();
        let may = |&(user, group): &(&str, &&str)| match task.assignee {
            Some(assignee) => user == assignee,
            None if has_candidates => task.users.contains(&user) || task.groups.contains(group),
            None => *group == task.lane,
        };
        USERS.into_iter().zip(&self.groups).filter(may).map(|(user, _)| user).collect()
    }

    fn staff(&self) -> String {
        let rows = USERS.iter().zip(&self.groups).map(|(user, group)| format!("{user},{group}\n"));
        format!("user,role\n{}", rows.format(""))
    }

    fn written(&self, notation: Notation) -> String {
        let namespace = match notation {
            Notation::Camunda7 => "http://camunda.org/schema/1.0/bpmn",
            Notation::Camunda8 => "http://camunda.org/schema/zeebe/1.0",
            Notation::Flowable => "http://flowable.org/bpmn",
            Notation::Jbpm => "http://www.jboss.org/drools",
        };
        let flow =
            |from: &str, to: &str| format!("<sequenceFlow sourceRef='{from}' targetRef='{to}'/>");
        let mut lanes = String::new();
        let mut elements =
            format!("<startEvent id='in'/><exclusiveGateway id='x0'/>{}", flow("in", "x0"));
        for (index, task) in self.tasks.iter().enumerate() {
            let [before, id, after] =
                [format!("x{index}"), format!("t{index}"), format!("x{}", index + 1)];
            lanes += &format!("<lane name='{}'><flowNodeRef>{id}</flowNodeRef></lane>", task.lane);
            elements += &task.written(&id, notation);
            elements += &format!(
                "<exclusiveGateway id='{after}'/>{}{}",
                flow(&before, &id),
                flow(&id, &after)
            );
            elements.extend(task.can_be_skipped.then(|| flow(&before, &after)));
        }
        format!(
            "<definitions xmlns='http://www.omg.org/spec/BPMN/20100524/MODEL' xmlns:e='{namespace}'>
             <process id='p'><laneSet>{lanes}</laneSet>{elements}</process></definitions>"
        )
    }
}

#[test]
fn all_notations_give_the_drawn_rights_whatever_the_lanes_say() {
    let mut lanes_that_disagree = 0;
    for seed in 0..200 {
        let workflow = Workflow::draw(&mut Pcg64Mcg::new((2 * seed + 1) << 2));
        let reader = Reader::new().staff_bytes("staff", workflow.staff().as_bytes()).unwrap();
        let notations =
            [Notation::Camunda7, Notation::Camunda8, Notation::Flowable, Notation::Jbpm];
        let texts = notations.map(|notation| {
            let instance =
                reader.read_bytes("model", workflow.written(notation).as_bytes()).unwrap();
            for (index, task) in workflow.tasks.iter().enumerate() {
                let users = instance.authorized_users(&format!("t{index}")).unwrap();
                assert_eq!(
                    users,
                    workflow.may_perform(task),
                    "seed {seed}, {notation:?}, task {index}"
                );
            }
            instance.to_text(Format::Json).unwrap()
        });
        assert!(texts.iter().all_equal(), "seed {seed}: {texts:?}");
        for task in &workflow.tasks {
            let mut in_the_lane =
                USERS.iter().zip(&workflow.groups).filter(|&(_, &group)| group == task.lane);
            lanes_that_disagree += usize::from(
                in_the_lane.any(|(user, _)| !workflow.may_perform(task).contains(user)),
            );
        }
    }
    assert!(lanes_that_disagree > 200, "{lanes_that_disagree}");
}
