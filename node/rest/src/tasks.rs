//! `_tasks` and `_cat/tasks`.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use serde_json::{Value, json};
use skerry_actions::{LIST_TASKS, TaskId, TaskInfo, TaskQuery};
use skerry_base::{Error, NodeId, Result, Status, units::format_duration};
use skerry_state::Node;

use crate::{
    common::Human,
    kit::{
        ClusterPrivilege, ErrorJson, Params, Reply, Request, Route,
        table::{self, Cell, Column},
    },
    task_results,
};

pub(crate) fn routes() -> Vec<Route> {
    vec![
        Route::read(&["GET /_tasks"], |request| list(request, false))
            .needs(ClusterPrivilege::Monitor)
            .takes("nodes actions detailed group_by wait_for_completion timeout parent_task_id"),
        Route::read(&["GET /_tasks/{task_id}"], get)
            .needs(ClusterPrivilege::Monitor)
            .takes("wait_for_completion timeout"),
        Route::new(&["POST /_tasks/_cancel", "POST /_tasks/{task_id}/_cancel"], |request| list(request, true))
            .needs(ClusterPrivilege::CancelTask)
            .takes("nodes actions wait_for_completion timeout parent_task_id"),
        table::route(&["GET /_cat/tasks"], COLUMNS, rows)
            .needs(ClusterPrivilege::Monitor)
            .takes("nodes actions timeout detailed parent_task_id"),
    ]
}

type Answers = Vec<(Arc<Node>, Result<Vec<TaskInfo>>)>;

/// The node and the number in a task's id.
pub fn split_id(id: &str) -> Result<(&str, u64)> {
    let parts = id.split_once(':').and_then(|(node, number)| Some((node, number.parse().ok()?)));
    parts.ok_or_else(|| Error::illegal_argument(format!("malformed task id {id}")))
}

async fn ask(request: &Request, cancels: bool) -> Result<Answers> {
    let Request { actions, params, .. } = request;
    let _listed = (!cancels).then(|| {
        actions.begin_task(LIST_TASKS, request.opaque_id.clone(), false, String::new).owned_by(params.permit())
    });
    let id = params.text("task_id").map(split_id).transpose()?;
    let parent = params.text("parent_task_id").map(split_id).transpose()?;
    let parents = match parent.map(|(node, number)| node.parse().map(|node| TaskId { node, number })) {
        // What is no node's id has no tasks.
        Some(Err(_)) => return Ok(Vec::new()),
        parent => Vec::from_iter(parent.into_iter().flatten()),
    };
    let mut nodes = actions.nodes(&params.list("nodes"));
    nodes.retain(|node| id.is_none_or(|(wanted, _)| node.id.to_string() == wanted));
    let waits = params.flag("wait_for_completion", false)?;
    let query = TaskQuery {
        actions: params.list("actions"),
        number: id.map(|(_, number)| number),
        parents,
        owner: params.permit().only_owner(),
        cancels,
        waits,
    };
    Ok(actions.tasks(nodes, &query, params.deadline("timeout", 30)?).await)
}

pub(crate) fn describe(node: NodeId, task: &TaskInfo, is_detailed: bool, human: Human) -> Value {
    let mut json = json!({ "node": node, "id": task.number, "type": "transport", "action": task.action });
    if is_detailed {
        if let Some(Ok(status)) = task.status.as_deref().map(serde_json::from_str) {
            json["status"] = status;
        }
        json["description"] = json!(task.description);
    }
    human.instant(&mut json, "start_time", task.started_millis);
    human.put(
        &mut json,
        "running_time",
        || format_duration(task.running),
        "running_time_in_nanos",
        task.running.as_nanos() as u64,
    );
    json["cancellable"] = task.is_cancellable.into();
    if task.is_cancellable {
        json["cancelled"] = task.is_cancelled.into();
    }
    if let Some(parent) = task.parent {
        json["parent_task_id"] = parent.to_string().into();
    }
    json["headers"] = task.opaque_id.iter().map(|id| ("X-Opaque-Id", id.as_str())).collect();
    json
}

fn not_found(params: &Params) -> Error {
    let reason = format!("task [{}] isn't running and hasn't stored its results", params.part("task_id"));
    Error::new(Status::NotFound, "resource_not_found_exception", reason)
}

/// An entry of `node_failures`.
pub fn node_failure(node: &str, error: &Error) -> Value {
    let reason = format!("Failed node [{node}]");
    json!({ "type": "failed_node_exception", "reason": reason, "node_id": node, "caused_by": ErrorJson(error) })
}

async fn list(request: Request, cancels: bool) -> Result<Reply> {
    let (params, form) = (&request.params, Form::of(&request.params, request.params.flag("detailed", false)?)?);
    let answers = ask(&request, cancels).await?;
    for (node, tasks) in &answers {
        if let Some(task) = tasks.iter().flatten().find(|task| cancels && !task.is_cancellable) {
            let id = TaskId { node: node.id, number: task.number };
            return Err(Error::illegal_argument(format!("task [{id}] doesn't support cancellation")));
        }
    }
    if params.text("task_id").is_some() && answers.iter().all(|(_, tasks)| tasks.as_ref().is_ok_and(Vec::is_empty)) {
        return Err(not_found(params));
    }
    form.reply(&answers)
}

/// How a list of tasks is written.
pub struct Form {
    grouping: Grouping,
    is_detailed: bool,
    human: Human,
}

#[derive(Clone, Copy)]
enum Grouping {
    Nodes,
    Parents,
    None,
}

impl Form {
    /// Reads `group_by` and `human`.
    pub fn of(params: &Params, is_detailed: bool) -> Result<Self> {
        let groupings = [("nodes", Grouping::Nodes), ("parents", Grouping::Parents), ("none", Grouping::None)];
        let grouping = params.choice("group_by", &groupings)?.unwrap_or(Grouping::Nodes);
        Ok(Self { grouping, is_detailed, human: Human::of(params)? })
    }

    /// The list of each node's tasks, or of its failure.
    pub fn reply(&self, answers: &[(Arc<Node>, Result<Vec<TaskInfo>>)]) -> Result<Reply> {
        let (mut nodes, mut all, mut failures) = (json!({}), Vec::new(), Vec::new());
        for (node, tasks) in answers {
            failures.extend(tasks.as_ref().err().map(|error| node_failure(&node.id.to_string(), error)));
            let own = Vec::from_iter(tasks.iter().flatten().map(|task| Listed {
                id: TaskId { node: node.id, number: task.number },
                parent: task.parent,
                json: describe(node.id, task, self.is_detailed, self.human),
            }));
            if !own.is_empty() {
                nodes[node.id.to_string()] = json!({
                    "name": node.name,
                    "transport_address": node.transport_address,
                    "host": node.host,
                    "ip": node.transport_address,
                    "roles": Vec::from_iter(node.roles.iter().map(|role| role.name())),
                    "attributes": node.attributes,
                    "tasks": own.iter().map(|task| (task.id.to_string(), task.json.clone())).collect::<Value>(),
                });
            }
            all.extend(own);
        }
        let mut reply = match self.grouping {
            Grouping::Nodes => json!({ "nodes": nodes }),
            Grouping::Parents => json!({ "tasks": families(all) }),
            Grouping::None => json!({ "tasks": all.into_iter().map(|task| task.json).collect::<Value>() }),
        };
        if !failures.is_empty() {
            reply["node_failures"] = failures.into();
        }
        Reply::json(&reply)
    }
}

struct Listed {
    id: TaskId,
    parent: Option<TaskId>,
    json: Value,
}

/// The tasks by id, each inside its parent if that is listed too.
fn families(tasks: Vec<Listed>) -> Value {
    type Children = BTreeMap<Option<TaskId>, Vec<Listed>>;
    fn with_children(Listed { id, mut json, .. }: Listed, children: &mut Children) -> Value {
        if let Some(own) = children.remove(&Some(id)) {
            json["children"] = own.into_iter().map(|child| with_children(child, children)).collect();
        }
        json
    }
    let (listed, mut children) = (BTreeSet::from_iter(tasks.iter().map(|task| task.id)), Children::new());
    for task in tasks {
        children.entry(task.parent.filter(|parent| listed.contains(parent))).or_default().push(task);
    }
    let roots = children.remove(&None).unwrap_or_default();
    roots.into_iter().map(|task| (task.id.to_string(), with_children(task, &mut children))).collect()
}

async fn get(request: Request) -> Result<Reply> {
    let (params, human) = (&request.params, Human::of(&request.params)?);
    let waits = params.flag("wait_for_completion", false)?;
    let running = match ask(&request, false).await?.pop() {
        Some((node, tasks)) => tasks?.pop().map(|task| describe(node.id, &task, true, human)),
        None => None,
    };
    if (waits || running.is_none())
        && let Some(stored) = task_results::find(&request.actions, params.part("task_id"), params.permit()).await?
    {
        return Reply::json(&stored);
    }
    Reply::json(&json!({ "completed": waits, "task": running.ok_or_else(|| not_found(params))? }))
}

async fn rows(request: Request) -> Result<Vec<(Arc<Node>, TaskInfo)>> {
    let mut rows = Vec::new();
    for (node, tasks) in ask(&request, false).await? {
        rows.extend(tasks?.into_iter().map(|task| (Arc::clone(&node), task)));
    }
    rows.sort_by_key(|(_, task)| task.started_millis);
    Ok(rows)
}

const COLUMNS: &[Column<(Arc<Node>, TaskInfo)>] = &[
    Column::extra("id", "its number on its node", |(_, task)| Cell::count(task.number)),
    Column::shown("action,ac", "what it does", |(_, task)| Cell::text(&task.action)),
    Column::shown("task_id,ti", "unique task id", |(node, task)| Cell::Text(format!("{}:{}", node.id, task.number))),
    Column::shown("parent_task_id,pti", "the task that it is a part of", |(_, task)| {
        task.parent.map_or_else(|| Cell::text("-"), Cell::text)
    }),
    Column::shown("type,ty", "task type", |_| Cell::text("transport")),
    Column::shown("start_time,start", "start, in milliseconds since 1970", |(_, task)| {
        Cell::Number(task.started_millis)
    }),
    Column::shown("timestamp,ts,hms,hhmmss", "start, as HH:MM:SS", |(_, task)| {
        crate::common::time_of_day(task.started_millis)
    }),
    Column::extra("running_time_ns", "running time in nanoseconds", |(_, task)| Cell::count(task.running.as_nanos())),
    Column::shown("running_time,time", "running time", |(_, task)| Cell::Time(task.running)),
    Column::extra("node_id,ni", "unique node id", |(node, _)| Cell::text(node.id)),
    Column::shown("ip,i", "ip address", |(node, _)| Cell::text(node.transport_address.ip())),
    Column::extra("port,po", "transport port", |(node, _)| Cell::count(node.transport_address.port())),
    Column::shown("node,n", "node name", |(node, _)| Cell::text(&node.name)),
    Column::extra("x_opaque_id,x", "the X-Opaque-Id header", |(_, task)| {
        Cell::text(task.opaque_id.as_deref().unwrap_or("-"))
    }),
    Column::detail("description,desc", "what it is about", |(_, task)| {
        Cell::text(task.description.replace(['\r', '\n'], " "))
    }),
];
